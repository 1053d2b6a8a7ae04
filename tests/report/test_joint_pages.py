"""The page, the figure and the summary of roadmaps and hedges."""

import openpyxl
import pandas as pd
import pytest
from browser import NASTY, cells, opened, traces, view
from playwright.sync_api import expect
from support import ROOT

import fclocate
from fclocate import Scenario
from fclocate.report import figure
from fclocate.workflows import report as workflow

pytestmark = pytest.mark.slow
RATE = Scenario(rate=0.01)
PERIODS = ["=1+1", "2031", NASTY, "2033"]


@pytest.fixture
def report(name, tmp_path):
    return lambda **asked: fclocate.write_report(name, tmp_path / "report.html", **asked)


@pytest.fixture
def moving(name):
    """A roadmap whose site in the west grows, and then gives way to one in the east."""
    places = {"lat": [-20, -21], "lon": [-52, -42]}
    fclocate.load_stores(name, pd.DataFrame({"id": ["w", "e"], **places}))
    sites = {"id": ["W", "E"], "name": [NASTY, "East"], "fixed_cost": 100, **places}
    fclocate.load_candidates(name, pd.DataFrame(sites))
    demand = {"store": ["w", "e"] * 4, "period": [one for one in PERIODS for _ in "we"]}
    demand["demand"] = [50, 1, 500, 1, 1, 50, 1, 60]
    fclocate.load_demand(name, pd.DataFrame(demand))
    sizes = {"size": ["small", "large"], "fixed_cost": [0, 50], "capacity": [100, 1000]}
    fclocate.load_sizes(name, pd.DataFrame(sizes))
    return fclocate.roadmap(name, RATE)


@pytest.fixture
def today(name):
    """Load the manual's network of today, and return a function that makes its scenarios."""
    for kind in "sources", "stores":
        getattr(fclocate, f"load_{kind}")(name, ROOT / "examples" / "today" / f"{kind}.csv")
    fclocate.load_candidates(name, ROOT / "examples" / "candidates.csv")
    return lambda **more: Scenario(rate=0.001, inbound_rate=0.0004, **more)


def legend(page):
    return {trace["name"] for trace in traces(page) if trace.get("name")}


def options(page, menu):
    return page.locator(f"#{menu} option").all_text_contents()


@pytest.mark.parametrize("width", [1300, 390])
def test_the_map_steps_through_a_roadmap_and_keeps_its_view(name, report, width, moving):
    order = list(moving.periods["period"])
    with opened(report(currency="$"), width) as page:
        expect(page.locator("header")).to_contain_text(f"cost is ${moving.present_cost:,.0f}")
        assert [row[0] for row in cells(page, "joint-table")[1:]] == order
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        page.focus("#step")
        first, top = view(page), page.locator("#network-map").bounding_box()["y"]
        for period, own in moving.sites.groupby("period", sort=False):
            expect(page.locator("#step-name")).to_have_text(f"Period {period}")
            assert legend(page) - {"shut candidate"} >= set(own["change"])
            assert not legend(page) & {"opened", "closed", "resized"} - set(own["change"])
            assert view(page) == pytest.approx(first)
            assert page.locator("#network-map").bounding_box()["y"] == pytest.approx(top, abs=2)
            page.keyboard.press("ArrowRight")
        page.click("#step-back")
        expect(page.locator("#network-title")).to_have_text(f"The network in period {order[-2]}")


def test_the_timeline_has_each_change_in_its_period(report, moving):
    signs = {"opened": "★", "resized": "◆", "closed": "✕"}
    changes = moving.sites[moving.sites["change"] != "kept"]
    assert set(changes["change"]) == set(signs)
    marks = """rows => rows.flatMap(row => {
        let period = 1;
        const name = row.cells[0].firstChild.data;
        return [...row.cells].slice(1).map(cell => [
            name, (period += cell.colSpan) - cell.colSpan, cell.textContent[0]
        ]).filter(mark => mark[2]);
    })"""
    with opened(report()) as page:
        drawn = page.locator("#timeline tbody tr").evaluate_all(marks)
        assert sorted(drawn) == sorted(
            [step.name, step.period_number, signs[step.change]] for step in changes.itertuples()
        )
        page.locator("#timeline thead th").last.click()
        expect(page.locator("#step")).to_have_value("3")


def test_the_stores_have_the_demand_of_the_period_or_say_that_they_have_not(
    report, moving, monkeypatch
):
    def west(page):
        labels = (text for trace in traces(page) for text in trace.get("text") or ())
        return next(text for text in labels if text.startswith("<b>Store w"))

    run = moving.periods.set_index("period")["run_id"]["2031"].item()
    with opened(report(run=run)) as page:
        assert "demand: 500" in west(page)
    monkeypatch.setattr(workflow, "_MOST_OWN_MARKERS", 1)
    monkeypatch.setattr(workflow, "_MOST_CASES", 2)
    with opened(report(run=run)) as page:
        assert "demand in all periods and futures: 552" in west(page)
        expect(page.locator("#map-note")).to_contain_text("in all periods and futures")
        expect(page.locator("#joint-note")).to_contain_text("of the 4 periods")


def test_the_newest_question_leads_and_the_others_stay_apart(name, today, report):
    solved = fclocate.solve(name, today())
    growing = today(demand_growth=0.5)
    merged = fclocate.roadmap(name, growing, periods=2, aggregation="kmeans", clusters=8)
    roadmap = fclocate.roadmap(name, growing, periods=3)
    hedge = fclocate.hedge(name, [today(name="flat"), today(name="boom", demand_growth=3)])
    with opened(report()) as page:
        expect(page.locator("#answer")).to_contain_text("One design for all futures")
        expect(page.locator("#timeline")).to_be_hidden()
        assert options(page, "grouping") == ["future flat", "future boom"]
        page.click("#step-on")
        expect(page.locator("#facts")).to_contain_text(f"{hedge.runs[1].total_cost:,.0f}")
        base, _, *roadmaps = options(page, "scenario")
        for label, found in zip(roadmaps, (merged, roadmap), strict=True):
            page.select_option("#scenario", label)
            expect(page.locator("header")).to_contain_text(f"{found.present_cost:,.0f}")
            assert len(options(page, "grouping")) == len(found.runs)
            page.select_option("#grouping", "period 1")
            expect(page.locator("#today")).to_be_visible()
            page.click("#step-on")
            for part in "today", "comparison", "study", "difference", "by-scenario":
                expect(page.locator(f"#{part}")).to_be_hidden()
            assert "store that moves" not in legend(page)
        page.select_option("#scenario", base)
        expect(page.locator("#facts")).to_contain_text(f"{solved.total_cost:,.0f}")
        for part in "joint", "stepper", "case", "study", "by-scenario":
            expect(page.locator(f"#{part}")).to_be_hidden()
    fclocate.solve(name, today())
    with opened(report()) as page:
        expect(page.locator("#joint")).to_be_hidden()
        page.locator("#other-joints button").first.click()
        expect(page.locator("#joint-title")).to_contain_text(f"Hedge {hedge.hedge_id} ")


def test_an_outdated_roadmap_is_shown_only_on_request_and_under_a_warning(name, report, moving):
    later = fclocate.roadmap(name, RATE, options=fclocate.SolverOptions(rerun=True))
    with opened(report()) as page:
        assert len(options(page, "scenario")) == 1
        expect(page.locator("#joint-title")).to_contain_text(f"Roadmap {later.roadmap_id} ")
    with opened(report(run=moving.runs[1].run_id)) as page:
        expect(page.locator("#cautions")).to_contain_text(f"by roadmap {later.roadmap_id}")
        assert len(options(page, "grouping")) == len(PERIODS)
    fclocate.load_sizes(name, pd.DataFrame({"size": ["one"], "fixed_cost": 1, "capacity": 999}))
    fclocate.solve(name, RATE)
    with opened(report()) as page:
        assert "Roadmap" not in page.inner_text("body")
    with opened(report(run=later.runs[0].run_id)) as page:
        page.click("#step-on")
        expect(page.locator("#cautions")).to_contain_text("earlier inputs")


def test_periods_side_by_side_are_not_ranked(name, report, moving):
    ids = [run.run_id for run in moving.runs]
    with opened(report(runs=ids[:2])) as page:
        expect(page.locator("#verdict")).to_contain_text("not plans to choose between")
        expect(page.locator("#joint-answer")).to_contain_text("The present cost is")
    with opened(report(runs=[ids[1], fclocate.solve(name, RATE).run_id])) as page:
        expect(page.locator("#verdict")).to_contain_text("not all for the same demand")
    with opened(report(runs=ids[3:])) as page:
        expect(page.locator("#answer")).to_contain_text(f"of roadmap {moving.roadmap_id} alone")
        expect(page.locator("#stepper")).to_be_hidden()


def test_the_summary_leads_with_the_roadmap(name, moving, tmp_path):
    fclocate.export(name, tmp_path / "out.xlsx")
    rows = list(openpyxl.load_workbook(tmp_path / "out.xlsx")["Summary"].iter_rows())
    assert rows[1][0].value.startswith(f"Roadmap {moving.roadmap_id} of")
    for period in moving.periods.itertuples():
        row = next(row for row in rows if row[0].value == period.period)
        assert row[0].data_type == "s"
        assert pytest.approx(period.total_cost) in [cell.value for cell in row]


def test_the_figure_draws_the_periods_and_says_what_each_is(name, moving, tmp_path, monkeypatch):
    titles = []
    monkeypatch.setattr(
        figure.Figure, "savefig", lambda sheet, path, **_: (path.touch(), titles.append(sheet))
    )
    fclocate.write_report(name, tmp_path / "figure.png")
    headings = [part.get_suptitle() for part in titles[0].subfigs]
    assert len(headings) == len(PERIODS)
    assert all(f"Roadmap {moving.roadmap_id} of" in one and " alone: " in one for one in headings)
