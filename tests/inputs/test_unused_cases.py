"""Every load names the columns that it did not use, and doubts those whose values may matter."""

import pytest
from file_cases import CASES, Case
from support import cli, scattered, select

from fclocate.inputs.formats import text_files

PLACES = ["48.14,11.58", "49.01,12.10", "48.37,10.90", "49.45,11.08", "48.4,11.7", "49.2,11.5"]


def table(header, *cells):
    """Return CSV text of points with ids, each with one of `cells` under the further headers."""
    rows = (f"n{n},{PLACES[n]},{cell}" for n, cell in enumerate(cells))
    return "\n".join([f"id,lat,lon,{header}", *rows])


def doubts(name):
    return dict(select("kind, detail", "input_warnings", name))


def test_cut_headers(case):
    case.run("load stores s.csv", "load candidates c.shp")
    columns = "capacity, min_throughput, opening_cost, closing_cost, existing"
    assert case.rows(columns, "candidates")[0] == (30, 5, 0, 500, True)
    assert len(case.solve("--rate 0.01")["sites"]) == 4


def test_site_state_by_values(case):
    case.run("load stores s.csv", "load candidates c.csv")
    assert "--column existing=Type" in case.doubts()["unused_column"]
    case.run("load candidates c.csv --column existing=Type")
    assert "This plan saves" in case.run("solve --rate 0.01")

    said = case.run("load candidates c_rules.csv")
    flags = '--column "required=Must Open"', '--column "allowed=May Open"'
    assert all(flag in said for flag in flags)
    case.run(f"load candidates c_rules.csv {' '.join(flags)}")
    assert case.column("status", "candidates") == ["required", None, None, "forbidden"]
    assert (case.solve("--rate 0.01")["sites"], case.doubts()) == (["Alder"], {})


def test_a_site_cannot_be_both_required_and_forbidden(load):
    sites = table("fixed_cost,must,never", "1,yes,yes", "1,no,no")
    flags = "--column", "required=must", "--column", "forbidden=never"
    assert "row 2, is both required and forbidden" in load("candidates", sites, *flags, status=2)


def test_kinds_of_row_unseen(case):
    for file, flag, count in ("s.csv", "role=Retailer", 3), ("s_many.csv", "layer=Customer", 2):
        case.run(f"load stores {file}")
        assert f"--where {flag}," in case.doubts()["kinds_of_row"]
        case.run(f"load stores {file} --where {flag}")
        assert (len(case.rows("store_id")), case.doubts()) == (count, {})


def test_attribute_value_rows(case):
    case.run("load stores s.csv", "load demand o.csv --column demand=Value")
    assert "--where Measure=Demand" in case.doubts()["kinds_of_row"]
    case.run("load demand o.csv --column demand=Value --where Measure=Demand")
    assert sum(case.column("demand")) == 30


def test_status_include(case):
    assert "--where Status=Include" in case.run("load stores s.csv")
    said = case.run("load candidates c.csv")
    assert "--where Status=Include" in said
    assert "--column existing=InitialState" in said
    assert case.column("status", "candidates") == [None, None, "forbidden"]
    case.run("load stores s.csv --where Status=Include")
    case.run("load candidates c.csv --where Status=Include --column existing=InitialState")
    columns = "fixed_cost, opening_cost, closing_cost, capacity, existing, status"
    rows = [(1000, 0, 300, 600, True, None), (1200, 500, 0, 600, False, None)]
    assert (case.rows(columns, "candidates"), case.doubts()) == (rows, {})


def test_forecast_summed(case):
    case.run("load stores s.csv", "load demand o.csv")
    assert "--period" in case.doubts()["summed_periods"]
    case.run("load demand o.csv --where period=2028")
    assert (case.column("demand"), case.doubts()) == ([150, 300], {})
    case.run("load demand o.csv --ignore period")
    assert (case.column("demand"), case.doubts()) == ([250, 500], {})


def test_size_of_one_shipment(case):
    case.run("load stores s.csv")
    assert "--per-shipment" in case.doubts()["guessed_column"]
    case.run("load stores s.csv --per-shipment")
    assert (sum(case.column("demand")), case.doubts()) == (240, {})


def test_row_key_as_state(case):
    case.run("load stores s.csv")
    assert len(set(case.column("municipality_code"))) == 3
    assert case.column("state") == [None] * 6
    assert "Millbrook" in case.doubts()["wide_municipality"]


def test_false_hints(case):
    assert 'give --column "demand=Number of pallets"' in case.run("load stores s.csv")
    case.run("load demand o.csv --sum-by-place")
    assert (case.column("demand"), case.doubts()) == ([4, 6], {})
    case.run("load candidates c.csv")
    assert case.column("capacity", "candidates") == [20_000, 15_000]


def test_matrices_of_false_hints_are_read_as_they_are(name):
    case = Case(name, CASES / "false-hints")
    case.run("load stores s.csv --column id=name --column demand=")
    assert "6 pairs of 3 sites" in case.run("load distances d.csv")
    assert case.doubts() == {}
    assert "2 pairs of 2 sites" in case.run("load distances d_nan.csv")


@pytest.mark.parametrize(
    ("kind", "content"),
    [
        ("stores", table("demand,Bemerkung", "1,alt", "2,neu")),
        ("candidates", table("fixed_cost,Bemerkung", "1,alt", "2,neu")),
        ("sources", table("Bemerkung", "alt", "neu")),
        ("sizes", "size,fixed_cost,capacity,Bemerkung\nS,1,5,alt\n"),
        ("demand", "store_id,demand,Bemerkung\ns1,1,alt\n"),
        ("shipments", "origin,destination,quantity,Bemerkung\nA,s1,1,alt\n"),
        ("lanes", "from,to,cost,Bemerkung\nA,B,1,alt\n"),
        ("costs", "site_id,store_id,cost,Bemerkung\nA,s1,1,alt\n"),
    ],
)
def test_every_load_lists_what_it_did_not_use(loaded, load, kind, content):
    assert "not used: Bemerkung." in load(kind, content, "--trust-positions")
    assert "no column 'Notiz'" in load(kind, content, "--ignore", "Notiz", status=2)


@pytest.mark.parametrize(
    ("kind", "content", "advice"),
    [
        ("candidates", table("fixed_cost,Kapasite", "1,30", "2,30"), "capacity=Kapasite"),
        ("candidates", table("fixed_cost,Otwarty", "1,1", "2,0"), "existing=Otwarty"),
        ("candidates", table("fixed_cost,Tür", "1,eski", "1,yeni", "1,yeni"), "Tür=yeni"),
        ("candidates", table("demand.max", "30", "50"), "capacity=demand.max"),
        ("sources", table("Üretim", "30", "50"), "supply=Üretim"),
        ("sizes", "size,fixed_cost,capacity,Asgari\nS,1,5,2\n", "min_throughput=Asgari"),
        ("stores", table("Tür", "bayi", "bayi", "fabrika", "bayi"), "Tür=bayi"),
        ("stores", table("demand,Tür", "5,bayi", "6,bayi", "0,tesis", "7,bayi"), "Tür=bayi"),
        ("stores", table("demand,Tür", "5,ba", "6,ba", "900,te", "800,te", "4,ba"), "Tür=ba"),
        ("stores", table("demand,active", "5,1", "6,0", "7,1"), "active=1"),
        ("stores", table("demand,unit", "5,kg", "6,t", "7,kg"), "unit=kg"),
    ],
)
def test_a_column_is_doubted_by_its_values_until_it_is_confirmed(load, name, kind, content, advice):
    header = content.split("\n")[0].split(",")[-1]
    load(kind, content)
    (doubt,) = doubts(name).values()
    assert advice in doubt
    assert f"--ignore {header}" in doubt
    assert f"not used: {header}." in load(kind, content, "--ignore", header)
    assert doubts(name) == {}


@pytest.mark.parametrize(
    ("kind", "content"),
    [
        ("stores", table("demand,format", "5,express", "6,super", "9,express", "7,super")),
        ("stores", table("Bölge", "güney", "kuzey", "güney", "kuzey", "güney", "kuzey")),
        ("stores", table("demand,opened", "5,2001", "6,2002", "9,2001")),
        ("stores", table("demand,parking", "5,yes", "6,no", "9,yes")),
        ("candidates", table("fixed_cost,demand,population", "1,5,900", "2,6,800")),
        ("candidates", table("fixed_cost,copy,zero,zip", "7,7,0,10001", "9,9,0,10002")),
        ("candidates", table("fixed_cost,year built,region", "7,1999,W", "9,2005,W", "8,2001,E")),
    ],
)
def test_a_harmless_column_raises_no_doubt(load, name, kind, content):
    load(kind, content)
    assert doubts(name) == {}


def test_an_ignored_column_takes_no_role_and_is_kept(load, name):
    load("stores", table("demand,sales", "5,900", "6,100"), "--ignore", "demand")
    assert select("demand, attributes", "stores", name)[0] == (900, {"demand": "5"})


def test_cases_that_show_only_late_in_a_long_file_are_found(load, name, monkeypatch):
    monkeypatch.setattr(text_files, "WORTH_PIECES", 1)
    stores = scattered(300, 1, "s")
    load("stores", stores.to_csv(index=False))
    lines = [f"{id},{case},5" for case in ("düşük", "yüksek") for id in stores["id"]]
    load("demand", "\n".join(["store_id,senaryo,demand", *lines]))
    assert "each store has a row for each of düşük and yüksek" in doubts(name)["kinds_of_row"]


def test_ordinary_order_lines_raise_no_doubt(load, name):
    load("stores", table("demand", "1", "1"))
    lines = ["n0,web,3", "n0,web,4", "n1,phone,2", "n0,phone,5", "n1,web,6"]
    load("demand", "\n".join(["store_id,channel,quantity", *lines]))
    assert doubts(name) == {}


def test_solve_names_the_command_that_takes_the_flags(name, tmp_path):
    path = tmp_path / "my stores.csv"
    command = f"`fclocate load stores {name} '{path}'`, and then leave out --stores"
    for header, status in ("soap demand,tea demand", 2), ("pallets,boxes", 0):
        path.write_text(table(header, "1,2", "3,4"))
        said = cli("solve", name, "--stores", path, "--site-count", 1, status=status).stderr
        assert command in said


def test_a_filter_may_read_a_part_of_the_position_but_no_ignored_column(load, name):
    stores = "id,lat_deg,lat_min,NS,lon,kind\na,48,10,N,11.5,x\nb,23,30,S,28.1,y\n"
    load("stores", stores, "--where", "NS=N")
    assert select("store_id", "stores", name) == [("a",)]
    flags = "--where", "kind=x", "--ignore", "kind"
    assert "--ignore sets it aside" in load("stores", stores, *flags, status=2)
