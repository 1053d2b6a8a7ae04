"""A scenario picks one period or future. All is on the equator, so costs go by degrees."""

import pandas as pd
import pytest
from support import KM_PER_DEGREE, cli, query, select

import fclocate
from fclocate import InputError, Scenario, SolverOptions
from fclocate.datasets.revision import current_revision
from fclocate.network.scenario import settings_of, varied
from fclocate.runs.instance import Pulled, solving
from fclocate.runs.model import Model
from fclocate.runs.opening import instance_of
from fclocate.spatial.groupings import Grouping

A_DEGREE = 1 / KM_PER_DEGREE
STORES = "id,lat,lon,state,shipments,current_site\na,0,11,X,2,A\nb,0,13,X,1,A\n"
SITES = "id,lat,lon,fixed_cost\nA,0,10,100\n"
# The mean of period 1 is 16 for a and 4 for b, and that of period 2 is 30 and 2.
DEMAND = """store_id,period,future,probability,product,demand
a,1,low,0.25,tea,4
a,1,high,0.75,tea,20
b,1,low,0.25,tea,4
b,1,high,0.75,tea,4
a,2,high,0.75,tea,10
a,2,high,0.75,soap,30
b,2,low,0.25,soap,8
"""


@pytest.fixture
def shop(load, name):
    load("stores", STORES)
    load("candidates", SITES)
    load("demand", DEMAND)
    return name


def solved(shop, **settings):
    return fclocate.solve(shop, Scenario(rate=A_DEGREE, **settings))


@pytest.mark.parametrize(
    ("settings", "freight"),
    [
        ({}, 64 + 3 * 16),
        ({"period": 1, "future": "low"}, 4 + 3 * 4),
        ({"period": "2", "future": "HIGH"}, 40),
        ({"period": "2", "future": "mean"}, 30 + 3 * 2),
        ({"period": "2"}, 40 + 3 * 8),
        ({"future": "low"}, 4 + 3 * 12),
        ({"period": "2", "future": "high", "demand_growth": 0.5}, 60),
        ({"period": "2", "future": "high", "growth_where": ["product=soap:1"]}, 70),
    ],
)
def test_the_demand_of_a_case(shop, settings, freight):
    assert solved(shop, **settings).transport_cost == pytest.approx(freight)


def test_only_what_is_added_up_is_a_doubt(shop, tmp_path):
    def said(*flags):
        return cli("solve", shop, "--rate", 1, *flags)

    both = said("--period", 2, "--future", "low")
    assert "the sum of" not in both.stderr
    assert "with the demand of period 2 in future low" in " ".join(both.stdout.split())
    cli("report", shop, "-o", tmp_path / "page.html")
    assert "is the sum of 2" not in (tmp_path / "page.html").read_text()
    one = said("--period", 2).stderr
    assert "sum of 2 futures" in one
    assert "sum of 2 periods" not in one
    assert "sum of 2 periods" in said().stderr


def test_unknown_names_are_refused(shop, load):
    with pytest.raises(InputError, match="--period takes one of 1 and 2"):
        solved(shop, period="3")
    with pytest.raises(InputError, match="one of low, high and mean"):
        solved(shop, future="mid")
    load("demand", "store_id,period,demand\na,1,1\n")
    with pytest.raises(InputError, match=r"has no futures\. For --period, it has 1"):
        solved(shop, future="mean")


def test_a_future_may_be_named_mean(shop, load):
    load("demand", "store_id,future,demand\na,mean,4\na,peak,12\n")
    assert solved(shop, future="mean").transport_cost == pytest.approx(4)
    assert solved(shop, future="weighted-mean").transport_cost == pytest.approx(8)
    run = solved(shop, future="mean", stock_cost_today=80, stock_power=1)
    assert run.total_cost == pytest.approx(100 + 4 + 40)


@pytest.mark.parametrize(
    "sources", ["id,lat,lon\nP,0,10\n", "id,lat,lon,product\nP,0,10,tea\nQ,0,10,soap\n"]
)
def test_flows_have_the_products_of_the_case(shop, load, sources):
    load("sources", sources)
    run = solved(shop, period=2, future="high", inbound_rate=A_DEGREE)
    flows = query(
        "SELECT product, quantity FROM fclocate.flows WHERE run_id = %s AND to_kind = 'store'",
        run.run_id,
    )
    assert {row["product"]: row["quantity"] for row in flows} == {"tea": 10, "soap": 30}
    assert select("today_cost", "savings", shop) == [(pytest.approx(140),)]


def test_stores_may_be_loaded_again_in_another_order(shop, load):
    load("stores", "id,lat,lon\nc,0,19\nb,0,13\n")
    assert solved(shop, period=1, future="high").transport_cost == pytest.approx(12)


def test_today_has_the_size_for_the_base_demand(shop, load):
    load("sizes", "size,fixed_cost,capacity\nsmall,1,10\nmedium,2,20\nlarge,3,99\n")
    for period, future in (1, "low"), (2, "high"):
        solved(shop, period=period, future=future)
    assert select("today_size", "changes_from_today", shop) == [("medium",)] * 2


def test_stock_goes_by_the_base_demand(shop):
    run = solved(shop, period=2, future="high", stock_cost_today=60, stock_power=1)
    assert run.total_cost == pytest.approx(100 + 40 + 60 * 40 / 20)


def test_a_shipment_keeps_its_size(shop):
    run = solved(shop, period=2, future="high", shipment_cost=7)
    assert run.transport_cost == pytest.approx(40 + 7 * 40 / 8)


def test_costs_for_a_whole_store_are_for_the_base_demand(shop, load):
    load("costs", "store_id,candidate_id,cost\na,A,32\nb,A,20\n", "--per-store")
    run = fclocate.solve(shop, Scenario(period="2", future="mean"))
    assert run.transport_cost == pytest.approx(30 * 2 + 2 * 5)
    load("demand", "store_id,period,demand\na,1,16\nb,2,1\nb,3,3\n")
    assert fclocate.solve(shop, Scenario(period="3")).transport_cost == pytest.approx(3 * 10)


def test_cases_share_their_matrices_and_clusters(shop):
    with solving(shop, None) as db:
        revision, pulled = current_revision(db, shop), Pulled()
        scenario = Scenario(rate=A_DEGREE, period="2", future="low")
        low = instance_of(db, revision, scenario, SolverOptions(), pulled)
        high = low.varied(future="high", demand_growth=1)
        assert low.points(None).demand.tolist() == [0, 8]
        assert high.true_problem.demand.tolist() == [80, 0]
        assert low.points(None).measure is high.points(None).measure
        one, other = (Model.grouped(each, Grouping("kmeans", 1)) for each in (low, high))
        assert (one.problem.demand.tolist(), other.problem.demand.tolist()) == ([8], [80])
        assert one.problem.measure is other.problem.measure
        # The centre is that of the sum, 64 at 11° and 16 at 13°: so 11.4°.
        assert one.loss_bound == pytest.approx(2 * 8 * 1.6, rel=1e-3)
        assert other.loss_bound == pytest.approx(2 * 80 * 0.4, rel=1e-3)


def test_other_commands_take_the_case(shop, load, tmp_path):
    load("candidates", SITES + "B,0,13,100\n")
    case = "--rate", A_DEGREE, "--period", 2, "--future", "high"
    grouped = "--aggregation", "kmeans", "--clusters", 1
    cli("evaluate", shop, "--open", "A,B", *case)
    cli("solve", shop, *case, *grouped)
    cli("study", shop, *case, "--scales", 1, "--aggregations", "none")
    assert [cost for (cost,) in select("transport_cost", "runs", shop)] == pytest.approx([40] * 3)
    both = select("run_id", "runs", shop)[0][0]
    cli("stress", both)
    assert max(select("transport_cost", "site_losses", shop)) == (pytest.approx(80),)
    cli("aggregate", shop, *case, *grouped, "-o", tmp_path / "out")
    clusters = pd.read_csv(tmp_path / "out/clusters.csv")
    assert clusters[["demand", "shipments"]].to_numpy().tolist() == [[40, 5]]
    by_product = pd.read_csv(tmp_path / "out/cluster_demand.csv")
    assert by_product.to_numpy().tolist() == [[0, "soap", 30], [0, "tea", 10]]


def scenarios(tmp_path, text):
    (path := tmp_path / "s.toml").write_text(text)
    return fclocate.read_scenarios(path)


def test_a_grid_multiplies_its_probabilities(tmp_path):
    grid = scenarios(
        tmp_path,
        'probability = 0.5\n[grid]\n"demand_growth, probability" = [[0, 0.8], [0.2, 0.2]]\n'
        'period = [2027, 2028]\n"rate, probability" = [[1, 1], [2, 0]]\n',
    )
    assert [one.probability for one in grid] == pytest.approx([0.2, 0, 0.2, 0, 0.05, 0, 0.05, 0])
    assert grid[0].name == "s, demand_growth=0 period=2027 rate=1"
    assert settings_of(grid[0]) == {"rate": 1, "period": "2027"}
    assert scenarios(tmp_path, "[grid]\nrate = [1, 2]")[0].probability is None
    with pytest.raises(InputError, match="from 0 to 1"):
        scenarios(tmp_path, 'probability = 0.01\n[grid]\n"rate, probability" = [[1, 50]]')


def test_a_name_tells_only_the_last_period():
    first = varied(Scenario(name="s"), {"period": "Q1 2027"})
    assert varied(first, {"period": "Q2 2027"}).name == "s, period=Q2 2027"


def test_the_books_are_set_against_the_base_demand(load, name):
    shipments = (
        "origin,origin_lat,origin_lon,destination,destination_lat,destination_lon,quantity,freight\n"
        "A,0,10,a,0,11,10,10\nA,0,10,b,0,13,5,15\n"
    )
    load("shipments", shipments, "--fixed-cost", 100)
    load("demand", "store_id,period,demand\na,1,10\nb,1,5\na,2,40\n")
    said = cli("solve", name, "--rate", A_DEGREE, "--period", 2).stdout
    assert "That is for the demand of the first of any periods" in " ".join(said.split())
    [(today, unbooked)] = select("today_cost, unbooked_freight", "savings", name)
    assert (today, unbooked) == pytest.approx((140, 0), abs=1e-6)
