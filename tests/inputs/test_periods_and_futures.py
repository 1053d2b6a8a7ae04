"""`load demand` keeps periods and futures apart."""

import pytest
from support import cli, query, select

import fclocate
from fclocate.datasets.access import using
from fclocate.datasets.cases import loaded_cases
from fclocate.datasets.revision import current_revision
from fclocate.inputs.formats.raw import RawTable
from fclocate.inputs.lines.period_order import time_order


@pytest.fixture(autouse=True)
def stores(request):
    if "load" in request.fixturenames:
        request.getfixturevalue("load")("stores", "id,lat,lon,demand\na,0,10,1\nb,0,12,1\n")


def cases(name):
    with using(name, None) as db:
        return loaded_cases(db, current_revision(db, name))


def parts(name, columns="store_id, period, demand"):
    return select(columns, "case_demand", name)


def sums(name):
    return dict(select("store_id, demand", "stores", name))


def doubts(name):
    return [kind for (kind,) in select("kind", "input_warnings", name)]


def test_lines_are_kept_by_period_future_and_product(load, name):
    said = load(
        "demand",
        "store_id,Período,Cenário,prob,product,demand\n"
        "a,10,low,25%,tea,1\na,9,low,25%,tea,2\na,9,LOW,0.25,tea,3\nb,9,high,75%,soap,4\n",
    )
    assert cases(name) == (["9", "10"], {"low": 0.25, "high": 0.75})
    assert parts(name, "store_id, period, period_number, future, probability, product, demand") == [
        ("a", "9", 1, "low", 0.25, "tea", 5),
        ("b", "9", 1, "high", 0.75, "soap", 4),
        ("a", "10", 2, "low", 0.25, "tea", 1),
    ]
    assert sums(name) == {"a": 6, "b": 4}
    assert "2 periods, in this order: 9, 10." in said
    for words in "--period", "--future", "fclocate roadmap", "fclocate hedge", "--column period=":
        assert words in said


@pytest.mark.parametrize(
    ("given", "wanted"),
    [
        ("10|9|-1|1.5", "-1|1.5|9|10"),
        ("2027.10|2027.2|2026.12", "2026.12|2027.2|2027.10"),
        ("FY10|FY9", "FY9|FY10"),
        ("2028-Q1|2027-Q4|2027-Q1", "2027-Q1|2027-Q4|2028-Q1"),
        ("Q1 2028|Q4 2027", "Q4 2027|Q1 2028"),
        ("Q1 FY28|Q4 FY27", "Q4 FY27|Q1 FY28"),
        ("1Q28|4Q27", "4Q27|1Q28"),
        ("01/2028|12/2027", "12/2027|01/2028"),
        ("2027F|2026A", "2026A|2027F"),
        ("Mar|January|feb", "January|feb|Mar"),
        ("Nov|Dec|Jan", "Nov|Dec|Jan"),
        ("março|fevereiro|dez", "fevereiro|março|dez"),
        ("Jan-28|Dec-27", "Dec-27|Jan-28"),
        ("2027-02-01|2027-01-15", "2027-01-15|2027-02-01"),
        ("01/02/2027|15/01/2027", "15/01/2027|01/02/2027"),
        ("1 Feb 2027|15 Jan 2027", "15 Jan 2027|1 Feb 2027"),
        ("now|soon|later", "now|soon|later"),
        ("peak 2|base 1", "peak 2|base 1"),
    ],
)
def test_periods_go_in_the_order_of_time(given, wanted):
    names, file = given.split("|"), RawTable("f", [], [])
    assert "|".join(names[place] for place in time_order(names, file, None)) == wanted
    assert not file.doubts


def test_dates_that_read_both_ways_are_a_doubt(load, name):
    lines = "store_id,period,demand\na,01/02/2027,1\nb,02/01/2027,1\n"
    assert "--date-order" in load("demand", lines)
    assert "--date-order" not in load("demand", lines, "--date-order", "dmy")
    assert cases(name).periods == ["02/01/2027", "01/02/2027"]


def futures(*chances):
    lines = (f'a,f{n},"{chance}",1\n' for n, chance in enumerate(chances))
    return "store_id,future,probability,demand\n" + "".join(lines)


@pytest.mark.parametrize(
    ("written", "wanted"),
    [
        (["25", "75"], [0.25, 0.75]),
        (["0,25", "75 %"], [0.25, 0.75]),
        (["0.333"] * 3, [1 / 3] * 3),
        (["33%"] * 3, [1 / 3] * 3),
        (["1/3", "2/3"], [1 / 3, 2 / 3]),
        (["0", "1"], [0, 1]),
        (["", "NaN"], [0.5, 0.5]),
        (["\uff12\uff15\uff05", "75%"], [0.25, 0.75]),
    ],
)
def test_probabilities(load, name, written, wanted):
    load("demand", futures(*written))
    assert list(cases(name).futures.values()) == pytest.approx(wanted)


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (futures(0.5, 0.4), "add up to 90%"),
        (futures(-0.5, 1.5), "f0 is negative"),
        (futures("likely", 1), "'likely', which is no number"),
        (futures(1, ""), "no line gives a probability for f1"),
        (futures(0.5, 0.5) + "b,f0,0.4,1\n", "f0 has two probabilities, 0.5 and 0.4"),
    ],
)
def test_wrong_probabilities_are_refused(load, name, lines, cause):
    assert cause in " ".join(load("demand", lines, status=2).split())
    load("demand", lines, "--column", "probability=")
    assert cases(name).futures == {"f0": 0.5, "f1": 0.5}


def test_wrong_probabilities_are_a_doubt_if_the_futures_were_only_guessed(load, name):
    lines = futures(0.5, 0.4).replace("future", "scenario")
    said = " ".join(load("demand", lines).split())
    assert "add up to 90%" in said
    assert "taken as equally likely" in said
    assert (cases(name).futures, sums(name)["a"]) == ({"f0": 0.5, "f1": 0.5}, 2)
    assert "add up to 90%" in load("demand", lines, "--column", "future=scenario", status=2)


def test_futures_that_a_filter_keeps_are_scaled_up(load, name):
    assert "scaled up" in load("demand", futures(0.1, 0.3, 0.6), "--where", "future=f0,f1")
    assert cases(name).futures == pytest.approx({"f0": 0.25, "f1": 0.75})


def test_a_probability_without_futures_is_not_used(load):
    lines = "store_id,probability,demand\na,0.3,1\nb,0.9,2\n"
    assert "not used: probability" in load("demand", lines)
    assert "no column has futures" in load("demand", lines, "--column", "probability=2", status=2)


def test_a_year_is_a_period_only_when_named(load, name):
    lines = "store_id,year,demand\na,2027,1\na,2028,2\nb,2027,3\nb,2028,4\n"
    assert "--column period=year" in load("demand", lines)
    assert cases(name) == ([], {})
    load("demand", lines, "--column", "period=year")
    assert (cases(name).periods, doubts(name)) == (["2027", "2028"], ["summed_periods"])
    load("demand", lines.replace("year", "period"), "--column", "period=")
    assert (cases(name).periods, doubts(name), sums(name)) == ([], [], {"a": 3, "b": 7})


@pytest.mark.parametrize("headers", [("2027", "2028", "2029"), ("1", "2", "3"), ("x", "m", "a")])
def test_a_column_for_each_period(load, name, headers):
    table = f"store_id,{','.join(headers)}\na,,2,\nb,3,4,\n"
    flags = [f"--column=period={header}" for header in headers]
    load("demand", table, *flags)
    first, second, _ = headers
    assert cases(name).periods == list(headers)
    assert parts(name) == [("b", first, 3), ("a", second, 2), ("b", second, 4)]
    assert "does not go with" in load("demand", table, *flags, "--column=demand=2", status=2)


def test_a_column_for_each_future_beside_periods(load, name):
    table = "store_id,period,low,high\na,1,1,2\nb,2,3,4\n"
    load("demand", table, "--column=future=low", "--column=future=high")
    assert cases(name) == (["1", "2"], {"low": 0.5, "high": 0.5})
    assert sums(name) == {"a": 3, "b": 7}


def test_lines_without_a_period_count_only_in_the_sum(load, name):
    said = load("demand", "store_id,period,demand\na,1,1\na,,2\nb,#N/A,4\n")
    assert "no period in 2 lines, with 6 in quantity" in said
    assert (cases(name).periods, sums(name)) == (["1"], {"a": 3, "b": 4})


def test_files_with_and_without_periods(load, name, tmp_path):
    (other := tmp_path / "other.csv").write_text("store_id,demand\nb,4\n")
    load("demand", "store_id,period,demand\na,1,1\n", other)
    assert parts(name) == [("b", None, 4), ("a", "1", 1)]


def test_a_title_and_twin_columns_do_not_stop_a_load(load, name):
    load("demand", "Period,2027,Scenario,Base\nstore_id,demand,x,y\na,1,,\nb,2,,\n")
    said = load("demand", "store_id,Period (from),Period (to),demand\na,1,2,1\nb,2,3,2\n")
    assert "more than one column could be the period" in said
    assert sums(name) == {"a": 1, "b": 2}


def test_returns_are_netted_within_their_period(load, name):
    load(
        "demand",
        "store_id,period,product,demand\na,1,tea,10\na,1,soap,-4\na,2,tea,-1\nb,2,tea,0\n",
    )
    assert parts(name, "period, product, demand") == [("1", "tea", 6)]
    assert sums(name) == {"a": 5, "b": 0}


def test_a_demand_of_nothing_has_its_periods(load, name):
    load("demand", "store_id,period,demand\na,1,0\nb,2,0\n")
    assert (cases(name).periods, parts(name)) == (["1", "2"], [])


def test_many_periods(load, name):
    lines = "".join(f"{store},{day},1\n" for day in range(3000, 0, -1) for store in "ab")
    assert "1, 2, 3" in load("demand", "store_id,period,demand\n" + lines)
    assert len({*parts(name, "ogc_fid")}) == 6000


def test_the_same_sums_in_other_cases_are_a_new_revision(load, name):
    revisions = []
    for lines in futures(0.5, 0.5), futures(0.5, 0.5), futures(0.4, 0.6):
        load("demand", lines)
        revisions += select("revision", "datasets", name)
    assert revisions == [(2,), (2,), (3,)]


def test_unloading_and_deleting(load, name):
    stored = "SELECT count(*) FROM fclocate_data.case_blocks"
    before = query(stored)
    load("demand", futures(0.5, 0.5))
    fclocate.unload("demand", name)
    assert (cases(name), parts(name)) == (([], {}), [])
    cli("drop", name, "--yes")
    assert query(stored) == before
