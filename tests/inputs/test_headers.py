"""What a header says beyond its column's role: a hemisphere, a unit, or another meaning."""

import pytest
from support import select

CHICAGO = pytest.approx((41.88, -87.63), abs=0.004)


def doubts(name):
    return select("kind, detail", "input_warnings", name)


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("Latitude (N),Longitude (W)\n41.88,87.63", ()),
        ("Latitude °N,Longitude °W\n41.88,87.63", ()),
        ("lat,West Longitude\n41.88,87.63", ()),
        ("lat,Longitude (W)\n41.88,-87.63", ()),
        ("lat,Longitude (W)\n41.88,87.63", ("--negate-lon",)),
        ("lat,lon,NS,EW\n41.88,87.63,N,W", ()),
        ("lat,lon,NS,EW\n41.88,87.63,N,W", ("--negate-lon",)),
        ("lat,lon,Latitude Hemisphere,Longitude Hemisphere\n41.88,87.63,North,West", ()),
        ("lat,lat_min,lon,lon_min\n41,53,-87,38", ()),
        ("lat,lon,Latitude Minutes,Longitude Minutes,EW\n41,87,53,38,W", ()),
        ("lat,lon,lat_min,lon_min\n41.88,-87.63,41,-88", ()),
        ("Ship-to Lat,Ship-to Long,Long Name\n41.88,-87.63,x", ()),
    ],
)
def test_ways_to_write_chicago(name, load, text, flags):
    load("stores", text, *flags)
    assert select("lat, lon", "stores", name) == [CHICAGO]


def test_each_row_has_its_own_hemisphere_and_an_edge_has_none(name, load):
    load("stores", "lat,lon,NS,EW\n33.87,151.2,S,E\n41.88,87.63,N,W\n", "--trust-positions")
    assert select("lat, lon", "stores", name) == [(-33.87, 151.2), CHICAGO]
    load("stores", "lat,lon_west,lon_east\n48.8,2.2,2.4\n", "--column", "lon=lon_west")
    assert select("lon", "stores", name) == [(2.2,)]
    assert "row 2" in load("stores", "lat,lon,EW\n41.88,-87.63,E\n", status=2)


@pytest.mark.parametrize(
    ("role", "header", "meaning"),
    [
        ("capacity", "Capacity Used %", "a percentage"),
        ("capacity", "Capacity (sq ft)", "by floor area"),
        ("capacity", "Capacity (000 units)", "in thousands"),
        ("capacity", "Capacity (pallets/week)", None),
        ("fixed_cost", "Fixed Cost ($000)", "in thousands"),
        ("fixed_cost", "Fixed cost per m²", "by floor area"),
        ("fixed_cost", "Fixed cost per year (USD)", None),
    ],
)
def test_a_site_column_in_another_measure_is_a_doubt(name, load, role, header, meaning):
    text = f"id,lat,lon,{header}\nA,41.88,-87.63,70\n"
    load("candidates", text)
    assert select(role, "candidates", name) == [(70,)]
    assert [meaning in detail for _, detail in doubts(name)] == [True] * bool(meaning)
    assert "Warning" not in load("candidates", text, "--column", f"{role}={header}")


@pytest.mark.parametrize(
    ("kind", "header", "meaning"),
    [
        ("costs", "toll_cost", "only a part of the freight"),
        ("costs", "cost/km", "for each km"),
        ("costs", "Cost per truck", "for a whole load"),
        ("costs", "Cost per unit", None),
        ("distances", "distance (min)", "a time"),
    ],
)
def test_a_pair_column_in_another_measure_is_a_doubt(loaded, load, kind, header, meaning):
    pairs = "".join(f"A,s{n},{200 * n}\n" for n in range(1, 5))
    load(kind, f"origin,destination,{header}\n{pairs}")
    guesses = [detail for kind, detail in doubts(loaded) if kind == "guessed_column"]
    assert [meaning in detail for detail in guesses] == [True] * bool(meaning)


def test_unused_columns_that_may_tell_of_today_are_doubts(name, load):
    sites = (
        "id,lat,lon,fixed_cost,Is Open,Setup Cost,Exit Cost\nA,41,-87,9,yes,,2\nB,42,-88,9,no,1,\n"
    )
    said = load("candidates", sites)
    for flag in ('"existing=Is Open"', '"opening_cost=Setup Cost"', '"closing_cost=Exit Cost"'):
        assert flag in said
    assert [kind for kind, _ in doubts(name)] == ["unused_column"] * 3
    stores = "id,lat,lon,demand,warehouse\n1,41,-87,1,A\n2,42,-88,1,A\n"
    assert "--column current_site=warehouse" in load("stores", stores)
    assert "plays no part" not in load("stores", stores, "--column", "current_site=")


def test_unused_limits_and_unit_costs_of_sites_are_doubts(load):
    sites = "id,lat,lon,fixedCosts,minWeight,maxWeight,costsPerWeightUnit\nA,41,-87,9,1,50,0.2\n"
    said = load("candidates", sites)
    for choice in ("min_throughput=minWeight", "capacity=maxWeight", "handling=costsPerWeightUnit"):
        assert f"--column {choice}" in said


def test_a_status_of_open_and_proposed_tells_what_exists(name, load):
    sites = "id,lat,lon,fixed_cost,status\nA,41,-87,9,{}\nB,42,-88,9,{}\n"
    load("candidates", sites.format("Open", "Proposed"))
    assert select("existing, status", "candidates", name) == [(True, None), (False, None)]
    assert "--column existing=status" in load("candidates", sites.format("yes", "no"), status=2)


def test_subtotals_and_grand_totals_are_no_stores(name, load):
    lines = "id,lat,lon,demand\nS1,41,-87,1\nS1,41,-87,9\nS1 Total,41,-87,10\nGas Total,42,-88,5\n"
    assert "'S1 Total' marks a totals row" in load("stores", lines, "--sum-repeats", status=2)
    load("stores", lines, "--sum-repeats", "--skip-bad-rows")
    assert select("store_id, demand", "stores", name) == [("S1", 10), ("Gas Total", 5)]
    stores = "id,lat,lon,demand\nS1,41,-87,1\nS2,42,-88,9\nAll {},41.5,-87,{}\n"
    assert "marks a totals row" in load("stores", stores.format("stores", 10), status=2)
    assert "3 stores" in load("stores", stores.format("Saints", 11))


def test_returns_are_counted_in_the_advice(load):
    lines = "id,lat,lon,qty\nS1,41,-87,10\nS1,41,-87,-2\n"
    said = load("stores", lines, "--sum-repeats", status=2)
    assert "1 negative row of -2 in all, which is not subtracted" in said
