"""The two promises: a release's programs keep working, and its databases keep opening."""

import json

import pytest
from freeze_release import surface, view_rows
from support import ROOT

import fclocate

RELEASES = sorted((ROOT / "tests" / "released").iterdir())
HIGHS = fclocate.SolverOptions(solver="highs")
AGAIN = fclocate.SolverOptions(solver="highs", rerun=True)


@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
def test_a_release_still_holds(release, new_database):
    url = new_database()
    fclocate.db_restore(release / "backup.zip", database=url)

    today = {(view, row["ogc_fid"]): row for view, rows in view_rows(url).items() for row in rows}
    then = [json.loads(line) for line in (release / "views.jsonl").read_text().splitlines()]
    assert then
    for view, row in then:
        now = today.pop((view, row["ogc_fid"]))
        for column, value in row.items():
            same = pytest.approx(value) if isinstance(value, float) else value
            assert now[column] == same, (view, column)
    assert {view for view, _ in today}.isdisjoint(view for view, _ in then)

    promised = set((release / "surface.txt").read_text().splitlines())
    current = set(surface(url))
    assert promised - current == set()
    newly_required = [line for line in current - promised if line.endswith(" required")]
    assert [line for line in newly_required if line.split("(")[0] in promised] == []

    # The stored inputs still solve, and a stored proof is still found.
    stored = fclocate.solve("shop", fclocate.Scenario(rate=0.001), options=HIGHS, database=url)
    assert ["runs", stored.run_id] in [[view, row["ogc_fid"]] for view, row in then]
    again = fclocate.solve("shop", fclocate.Scenario(rate=0.001), options=AGAIN, database=url)
    assert (again.sites, again.total_cost) == (stored.sites, pytest.approx(stored.total_cost))
