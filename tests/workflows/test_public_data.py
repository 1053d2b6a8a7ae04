"""Known answers on the public test data."""

import numpy as np
import pandas as pd
import pytest
from support import cli, cli_json, query, select

import fclocate
from fclocate import Scenario, SolverOptions

pytestmark = pytest.mark.xdist_group("brazil")


@pytest.mark.parametrize(("dataset", "clusters"), [("set1", 650), ("set2", 585)])
def test_the_study_matches_the_proven_optima(brazil, dataset, clusters, solver):
    runs = cli_json("study", dataset, "--rate", 0.001, "--solver", solver)
    assert {(run["status"], run["solver"]) for run in runs} == {("optimal", solver)}
    assert [run["k"] for run in runs] == [None, clusters, clusters] * 9
    found = {(run["fixed_cost_scale"], run["aggregation"]): run for run in runs}
    expected = pd.read_csv(brazil / "expected.csv").query("dataset == @dataset")
    assert len(expected) == 18
    gaps = dict(select("run_id, gap_pct", "comparisons", dataset))
    for row in expected.itertuples():
        run = found[row.fixed_cost_scale, row.aggregation]
        assert run["total_cost"] == pytest.approx(row.total_cost, rel=1e-8)
        assert run["model_cost"] == pytest.approx(row.model_cost, rel=1e-8)
        assert run["open_sites"] == row.open_sites
        assert gaps.get(run["run_id"], 0) == pytest.approx(row.gap_pct, abs=1e-5)


@pytest.mark.parametrize("dataset", ["set1", "set2"])
def test_the_clean_sets_give_no_warning(brazil, name, dataset):
    files = {"stores": f"{dataset}_stores.csv", "candidates": "candidates.csv"}
    for kind, file in (files | {"municipalities": "municipalities.geojson"}).items():
        assert "Warning" not in cli("load", kind, name, brazil / file).stderr
    assert select("kind", "input_warnings", name) == []


def test_the_invalid_polygons_keep_their_islands(brazil):
    (row,) = query(
        """SELECT count(*) FILTER (WHERE repaired) AS repaired, bool_and(ST_IsValid(geom)) AS valid,
            max(ST_NumGeometries(geom)) FILTER (WHERE name = 'Vitória') > 1 AS islands
        FROM fclocate.municipalities WHERE dataset = 'set1'"""
    )
    assert row == {"repaired": 46, "valid": True, "islands": True}
    assert all(same for (same,) in select("municipality = municipality_code", "stores", "set1"))


def test_the_textbook_model_has_the_size_of_the_papers_table_2(brazil):
    options = SolverOptions(solver="highs", formulation="textbook", time_limit=0.5)
    run = fclocate.solve("set1", Scenario(rate=0.001), options=options)
    assert (run.model_rows, run.model_columns, run.model_nonzeros) == (841_674, 836_250, 2_508_300)


def load_dirty(data, name, file, *flags, kind="stores", status=0):
    return cli("load", kind, name, data / "dirty" / file, *flags, status=status).stderr


@pytest.mark.parametrize(("state", "rows", "bad"), [("SE", 695, 34), ("TO", 430, 20)])
def test_health_posts_without_positions(data, name, state, rows, bad):
    refusal = load_dirty(data, name, f"health_posts_{state}.csv", status=2)
    assert f"in {bad} of {rows} rows" in refusal
    assert "--skip-bad-rows" in refusal
    load_dirty(data, name, f"health_posts_{state}.csv", "--skip-bad-rows")
    assert len(select("lat", "stores", name)) == rows - bad
    assert len(select("reason", "rejected_rows", name)) == bad


def test_health_posts_far_from_brazil_are_listed(data, name):
    assert "far from the rest" in load_dirty(data, name, "health_posts_PA.csv")
    posts = pd.read_csv(data / "dirty" / "health_posts_PA.csv")
    abroad = ~(posts["LATITUDE"].between(-34, 6) & posts["LONGITUDE"].between(-74, -32))
    listed = {id for id, kind in select("id, kind", "input_warnings", name) if kind == "outlier"}
    assert abroad.sum() == 9
    assert {str(row + 1) for row in posts.index[abroad]} <= listed


def test_quoted_numbers_a_byte_order_mark_and_latin_1(data, name):
    load_dirty(data, name, "public_pharmacies_quoted.csv")
    first = select("store_id, lat, lon, municipality, state", "stores", name)[0]
    assert first == ("17", -3.0206756, -59.9768139, "Manaus", "AM")
    load_dirty(data, name, "states_bom.csv", "--fixed-cost", 5, kind="candidates")
    first = select("name, lat, attributes ->> 'codigo_uf'", "candidates", name)[0]
    assert first == ("Rondônia", -10.83, "11")
    load_dirty(data, name, "states_latin1.geojson", kind="municipalities")
    states = dict(select("municipality_code, name", "municipalities", name))
    assert (len(states), states["35"]) == (27, "São Paulo")


def test_daskins_longitudes_without_their_sign(data, name):
    assert "row 3, column index: is missing" in load_dirty(data, name, "daskin49.xls", status=2)
    assert "--negate-lon" in load_dirty(data, name, "daskin49.xls", "--skip-bad-rows", status=2)
    for kind in ("stores", "candidates"):
        load_dirty(data, name, "daskin49.xls", "--skip-bad-rows", "--negate-lon", kind=kind)
    assert select("store_id, lon, demand", "stores", name)[0] == ("1", -121.46736, 297.60021)
    assert select("fixed_cost", "candidates", name)[0] == (115_800,)


def test_every_drugstore_solves(brazil, name):
    fclocate.load_municipalities(name, brazil / "municipalities.geojson")
    said = cli("load", "stores", name, brazil / "drugstores.csv").stderr
    assert "28,845 lie in a municipality" in said
    assert "each store counts 1" in said
    fclocate.load_candidates(name, brazil / "candidates.csv")
    run = fclocate.solve(name, Scenario(rate=0.02))
    assert (run.status, run.demand_points) == ("optimal", 28_977)
    assert ("is one of 298 stores on this position",) in select("detail", "input_warnings", name)


@pytest.mark.parametrize(
    "file",
    [
        "orlib/cap71.txt",
        "orlib/cap134.txt",
        "orlib/capc.txt",
        "euclid/1011EuclS.txt",
        "bilde_krarup/C1.3",
        "mstar/Kcapmo1.txt",
        "mstar/Kcapmp1.txt",
    ],
)
def test_published_optima(data, name, file, solver):
    optima = pd.read_csv(data / "benchmarks" / "optima.csv").query("problem == 'uncapacitated'")
    cli("load", "instance", name, data / "benchmarks" / file)
    run = cli_json("solve", name, "--ignore-capacity", "--solver", solver)
    assert run["status"] == "optimal"
    assert run["total_cost"] == pytest.approx(optima.set_index("file")["value"][file], abs=1e-3)


@pytest.mark.parametrize("dataset", ["set1", "set2", "households"])
def test_errors_add_up_losses_keep_their_bound_and_catchment_loses_little(brazil, dataset):
    if dataset == "households":
        seats, random = pd.read_csv(brazil / "seats.csv"), np.random.default_rng(8)
        homes = seats.sample(20_000, replace=True, weights="population", random_state=8)
        spread = np.sqrt(homes["population"]) / 400 / 111
        lat, lon = (random.normal(homes[axis], spread) for axis in ("lat", "lon"))
        stores = pd.DataFrame({"lat": lat, "lon": lon, "demand": 31.66, "city": homes["code"]})
        fclocate.load_stores(dataset, stores)
        fclocate.load_candidates(dataset, brazil / "candidates.csv")
    methods = ["municipality", "metro", "catchment"]
    rows = fclocate.study(dataset, Scenario(rate=0.001), aggregations=methods).comparisons
    parts = rows["error_a"] + rows["error_b"] - rows["error_c"]
    assert list(parts) == pytest.approx(list(rows["total_cost"] - rows["model_cost"]), abs=1e-6)
    assert (rows["loss"] <= rows["loss_bound"]).all()
    worst = rows.groupby("aggregation")[["k", "gap_pct"]].max()
    assert worst["k"]["catchment"] <= worst["k"]["municipality"]
    assert worst["gap_pct"]["catchment"] <= 0.01 < worst["gap_pct"]["municipality"]


def test_eps_is_that_of_a_city(brazil):
    fclocate.aggregate("set1", "municipality")
    assert select("eps_km", "densities", "set1") == [pytest.approx((1.45,), abs=0.15)]


def test_a_distance_limit(brazil, solver):
    run = cli_json("solve", "set1", "--rate", 0.001, "--max-km", 800, "--solver", solver)
    assert (run["total_cost"], run["open_sites"]) == (pytest.approx(208_183.0097, abs=1e-4), 13)
    said = cli("solve", "set1", "--rate", 0.001, "--max-km", 400, status=3).stderr
    assert "25 stores" in said
    assert "606.2 km" in said


@pytest.mark.parametrize("file", ["cap41", "cap64", "cap93", "cap114", "cap123"])
def test_published_capacitated_optima(data, name, file, solver):
    optima = pd.read_csv(data / "benchmarks" / "optima.csv").query("problem == 'capacitated'")
    fclocate.load_instance(name, data / "benchmarks" / "orlib" / f"{file}.txt")
    run = fclocate.solve(name, options=SolverOptions(solver=solver))
    published = optima.set_index("file")["value"][f"orlib/{file}.txt"]
    assert (run.status, run.total_cost) == ("optimal", pytest.approx(published, abs=1e-2))


def test_sources_and_changes_match_the_proven_optima(brazil, name, solver):
    sites, options = pd.read_csv(brazil / "candidates.csv"), SolverOptions(solver=solver)
    sources = pd.DataFrame(
        {"lat": [-23.9608, -3.119, -8.0539], "lon": [-46.3336, -60.0217, -34.8811]}
    )
    fclocate.load_stores(name, brazil / "set1_stores.csv")
    fclocate.load_candidates(name, sites.assign(existing=sites["id"] <= "C006"))
    prices = {"rate": 0.001, "opening_cost": 2000, "closing_cost": 3000}
    today = fclocate.evaluate(name, scenario=Scenario(**prices), current=True)
    assert today.total_cost == pytest.approx(307_787.3269, abs=1e-4)
    for most, cost, count in ((1, 257_800.6944, 7), (2, 245_014.1593, 8), (None, 225_610.9843, 11)):
        run = fclocate.solve(name, Scenario(**prices, max_changes=most), options=options)
        assert (run.status, run.open_sites) == ("optimal", count)
        assert (run.total_cost, run.saving) == pytest.approx(
            (cost, today.total_cost - cost), abs=1e-4
        )

    fclocate.load_candidates(name, sites)
    inbound = Scenario(rate=0.001, inbound_rate=0.0004)
    fclocate.load_sources(name, sources)
    run = fclocate.solve(name, inbound, options=options)
    assert (run.total_cost, run.inbound_cost, run.open_sites) == pytest.approx(
        (315_574.0940, 104_508.9113, 9), abs=1e-4
    )
    fclocate.load_sources(name, sources.assign(share=[0.6, 0.1, 0.3]))
    run = fclocate.solve(name, inbound, options=options)
    assert (run.total_cost, run.open_sites) == pytest.approx((524_751.1371, 10), abs=1e-4)


def test_jade_has_its_published_costs(name, data):
    """The book serves each customer from one site. Products that go apart cost less."""
    for kind in "stores", "candidates", "demand", "sources", "rates":
        cli("load", kind, name, data / "planning" / "jade" / f"{kind}.csv")
    in_miles, single = ("--miles", "--circuity", 1.179176926), "--single-source"
    today = "evaluate", name, *in_miles, "--open", "wh-11,wh-14"
    assert cli_json(*today, single)["total_cost"] == pytest.approx(254_060_827.64, abs=0.5)
    assert cli_json(*today)["total_cost"] == pytest.approx(245_250_167.05, abs=0.5)
    for flags, cost in ([single], 181_994_572.00), ([], 177_620_046.43):
        run = cli_json("solve", name, *in_miles, "--site-count", 3, *flags)
        assert (run["status"], run["total_cost"]) == ("optimal", pytest.approx(cost, abs=0.5))


@pytest.mark.parametrize(("charge", "sites", "cost"), [(5, 10, 204_801.95), (20, 9, 244_311.65)])
def test_brazil_under_a_least_charge(name, data, charge, sites, cost):
    fclocate.load_stores(name, data / "planning" / "brazil" / "stores.csv")
    fclocate.load_candidates(name, data / "brazil" / "candidates.csv")
    run = fclocate.solve(name, fclocate.Scenario(rate=0.001, min_charge=charge))
    assert (run.status, run.open_sites) == ("optimal", sites)
    assert run.total_cost == pytest.approx(cost, abs=0.01)


def test_stock_has_its_known_costs(name, data):
    """In two of daskin88's, some store is not at its nearest site."""
    known = pd.read_csv(data / "planning" / "expected.csv")
    known = known[known["flags"].str.contains("--stock", na=False)]
    assert len(known) == 7
    for case in known.itertuples():
        folder = data / "planning" / case.folder.split()[0]
        sites = data / "brazil" if folder.name == "brazil" else folder
        files = "--stores", folder / "stores.csv", "--candidates", sites / "candidates.csv"
        run = cli_json("solve", name, *files, *case.flags.split())
        assert (run["status"], f"{run['open_sites']} sites") == ("optimal", case.sites)
        assert (run["total_cost"], run["lower_bound"]) == pytest.approx([case.value] * 2, abs=0.01)


def planned(name, data, folder, command, solver):
    """Load a planning case, and return the command's answer once it has proven the known value."""
    known = pd.read_csv(data / "planning" / "expected.csv", keep_default_na=False)
    (case,) = known[(known["folder"] == folder) & (known["command"] == command)].itertuples()
    for kind in "stores", "candidates", "demand", "sources", "costs":
        if (file := data / "planning" / folder / f"{kind}.csv").exists():
            cli("load", kind, name, file)
    found = cli_json(command, name, *case.flags.split(), "--solver", solver)
    assert (found["status"], {run["solver"] for run in found["runs"]}) == ("optimal", {solver})
    assert found[case.of] == pytest.approx(case.value, abs=0.01, rel=1e-9)
    assert found["lower_bound"] == pytest.approx(case.value, abs=0.01, rel=2e-8)
    return found


def test_fifteen_periods_have_the_published_openings(name, data, solver):
    found = planned(name, data, "fifteen_periods", "roadmap", solver)
    changes = [step for step in found["sites"] if step["change"] != "kept"]
    assert {step["change"] for step in changes} == {"opened"}
    assert {step["id"]: step["period_number"] for step in changes} == {
        "Philadelphia": 1,
        "Philadelphia plant": 1,
        "San Diego": 1,
        "Dallas": 4,
        "San Diego plant": 5,
    }


def test_brazil_grows_in_the_north(name, data, solver):
    found = planned(name, data, "brazil", "roadmap", solver)
    assert [run["open_sites"] for run in found["runs"]] == [11, 12, 13, 13, 13]


def test_three_futures_need_all_three_sites(name, data, solver):
    found = planned(name, data, "three_futures", "hedge", solver)
    assert len(found["sites"]) == len(select("candidate_id", "candidates", name)) == 3


def test_the_hedge_for_regions_beats_the_plan_for_mean_demand(name, data, solver):
    found = planned(name, data, "regions", "hedge", solver)
    assert sorted(map(int, found["sites"])) == [1, 2, 3, 5, 8, 22, 29, 30]
    assert found["mean_plan_expected_cost"] == pytest.approx(1_065_198.11, abs=0.01)
