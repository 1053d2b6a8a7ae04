import pandas as pd
import pytest
from support import ROOT, write_files

import fclocate
from fclocate import Scenario

RATE = Scenario(rate=1)
EXAMPLES = ROOT / "examples"


@pytest.fixture
def full(migrated_database, files, tmp_path):
    """A database in which every spatial view but a roadmap's has rows."""
    url = migrated_database()
    sites = pd.read_csv(files["candidates"]).replace("Alpha", "=1+1")
    sites.assign(existing=["no", "no", "yes", "no"]).to_csv(files["candidates"], index=False)
    more = write_files(tmp_path, {"far.csv": "id,lat,lon,demand\n007,0.5,19,0\n"})["far"]
    fclocate.load_stores("d", files["stores"], more, database=url)
    fclocate.load_municipalities("d", files["municipalities"], level="state", database=url)
    fclocate.load_sources("d", pd.DataFrame({"lat": [0.3], "lon": [13]}), database=url)
    inputs = {kind: files[kind] for kind in ("candidates", "municipalities")}
    true, merged, _ = fclocate.study("d", RATE, scales=[1], database=url, **inputs).runs
    fclocate.study("d", [RATE, Scenario(rate=0.01)], scales=[1], aggregations=[], database=url)
    fclocate.alternatives("d", RATE, database=url)
    fclocate.compare(true.run_id, merged.run_id, database=url)
    fclocate.solve("d", Scenario(rate=1, inbound_rate=0.1), database=url)
    short = fclocate.solve("d", Scenario(rate=1, shortage_cost=20), database=url)
    fclocate.stress(short.run_id, database=url)
    return url


@pytest.fixture
def options(name):
    """The numbers of three runs on the manual's network of today: reassign, move one, next day."""
    for kind in "sources", "stores":
        getattr(fclocate, f"load_{kind}")(name, EXAMPLES / "today" / f"{kind}.csv")
    fclocate.load_candidates(name, EXAMPLES / "candidates.csv")
    fclocate.load_municipalities(name, EXAMPLES / "municipalities.geojson")
    rules = {"max_changes": 0}, {"max_changes": 2}, {"max_km": 150}
    scenarios = (Scenario(rate=0.001, inbound_rate=0.0004, **rule) for rule in rules)
    return [fclocate.solve(name, scenario).run_id for scenario in scenarios]


@pytest.fixture
def chain(name):
    """The number of a run on the manual's network of plants, sizes and products."""
    for kind in "stores", "candidates", "demand", "sources", "sizes", "lanes":
        folder = EXAMPLES / ("" if kind in ("stores", "candidates") else "network")
        getattr(fclocate, f"load_{kind}")(name, folder / f"{kind}.csv")
    return fclocate.solve(name, Scenario(rate=0.001, inbound_rate=0.0004)).run_id


@pytest.fixture
def studied(name):
    """The runs of a study of the manual's stores, at a low and a high scale."""
    files = {path.stem: path for path in EXAMPLES.glob("*.*[vn]")}
    return fclocate.study(name, Scenario(rate=0.001), scales=[0.01, 10], clusters=[3], **files).runs
