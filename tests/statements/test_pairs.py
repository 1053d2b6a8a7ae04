"""Every pair of features is refused by name, or its views and sentences hold only true figures."""

import atexit
import html
import itertools
import re
import zlib
from functools import cache

import numpy as np
import psycopg
import pytest
from features import FEATURES, REFUSED, together
from psycopg.rows import dict_row
from support import query
from truth import IDS, SITES, STORES, Truth, shipments, tables, width_km
from typer.testing import CliRunner

import fclocate
from fclocate.cli.app import app

PAIRS = [pair for pair in itertools.combinations(FEATURES, 2) if together(*map(FEATURES.get, pair))]
NUMBER = re.compile(r"(?<![\w.=])[-+]?\d[\d,]*(?:\.(\d+))?")
# These numbers name a run or count the solver's work; they are no findings.
LABELS = re.compile(
    r"^Run \d+ of .*|[Rr]un \d+|; [\d.]+ s on .*|under .*|(kmeans|zone|municipality) \(\d+\)"
)


def close(value):
    return value if value is None else pytest.approx(value, rel=2e-6, abs=1e-4)


@cache
def _connection():
    """One serves all pairs, as a new one takes longer than its query."""
    connection = psycopg.connect(fclocate.db_url(), autocommit=True, row_factory=dict_row)
    atexit.register(connection.close)
    return connection


def rows(view, run):
    statement = f"SELECT * FROM fclocate.{view} WHERE run_id = %s"
    return _connection().execute(statement, [run["run_id"]], prepare=False).fetchall()


class Checked:
    """Holds one run's views against the truth, and gathers the `figures` that may be said of it."""

    def __init__(self, run, inputs, flags):
        if run["kind"] == "frontier":
            flags = flags | {"site_count": run["settings"]["site_count"]}
        self.run, self.truth, self.figures = run, Truth(inputs, flags), {}
        self.optimum = self.truth.best()
        if run["total_cost"] is None:
            assert run["k"] or self.optimum is None
            return
        self.opened, self.flows = self._plan(run)
        self.own = self.truth.figures(self.opened, self.flows)
        assert {name: run[name] for name in vars(self.own)} == {
            name: close(value) for name, value in vars(self.own).items()
        }
        self._say_own()
        self._check_rules()
        self._check_proofs()
        assert (run["saving"] is not None) == self.truth.existing.any()
        for saving in rows("savings", run):
            self._check_saving(saving)
        for comparison in rows("comparisons", run):
            self._check_comparison(comparison)

    def say(self, phrases, *values):
        """After any of these phrases, a sentence may give one of these values."""
        for phrase in phrases.split("|"):
            self.figures.setdefault(phrase, []).extend(v for v in values if v is not None)

    def _plan(self, run):
        flows, sites = np.zeros((SITES, STORES)), rows("open_sites", run)
        for row in rows("assignments", run):
            flows[int(row["candidate_id"][1:]), int(row["store_id"][1:])] += row["quantity"]
        opened = np.isin(IDS, [site["candidate_id"] for site in sites])
        assert flows[opened].sum(axis=0) == pytest.approx(self.truth.demand)
        for site in sites:
            own = flows * (site["candidate_id"] == IDS)[:, None]
            assert site["demand"] == close(own.sum())
            assert site["transport_cost"] == close((own * self.truth.unit).sum())
        return opened, flows

    def _say_own(self):
        own, get = self.own, self.truth.flags.get
        self.say("Open|network has|optimal for", own.open_sites)
        self.say("total cost is", own.total_cost)
        self.say("to a store is", own.mean_distance_km / self.truth.unit_km)
        self.say("farthest store is", own.longest_distance_km / self.truth.unit_km)
        self.say("It serves", own.covered_pct)
        self.say("demand within", get("service_distance", get("service_km")))
        self.say("km (|miles (", own.objective_value)
        self.say("Fixed costs are", own.fixed_cost)
        self.say("transport is", own.transport_cost)
        self.say("with", own.change_cost, own.inbound_cost, 100 * get("demand_growth", 0))
        self.say("fixed costs times", self.truth.scale)
        self.say("--mip-gap, not", get("mip_gap"))
        self.say("keeps|keeps today's", (self.opened & self.truth.existing).sum())

    def _check_rules(self):
        run, broken = self.run, self.truth.broken(self.opened, self.flows)
        violations = dict(run["violations"])
        unknown = violations.pop("unknown", {})
        assert {*violations, *unknown} == set(broken)
        assert run["keeps_rules"] is (False if violations else None if unknown else True)
        self.say(
            "by|stores|demand|sites|share|farthest km|farthest miles",
            *itertools.chain(*broken.values()),
        )
        if run["is_today"] and self.truth.named is not None:
            assert self.flows == pytest.approx(self.truth.named)
        elif served := self.truth.best(self.opened):
            assert not violations.keys() & {"max_km", "capacity", "min_throughput", "service_share"}
            if run["is_cost_proven"] and "mip_gap" not in self.truth.flags:
                assert run["total_cost"] == close(self.truth.figures(*served).total_cost)
        else:
            assert broken

    def _check_proofs(self):
        run, own = self.run, self.own
        self.is_best = False
        if run["k"] or run["kind"] == "evaluate":
            bound, cost = run["lower_bound"], run["model_cost"]
        else:
            best = self.truth.figures(*self.optimum)
            sign = -1 if self.truth.objective == "coverage" else 1
            bound, cost = run["objective_bound"], own.objective_value
            assert run["keeps_rules"]
            assert sign * bound <= sign * best.objective_value + 1e-3
            self.is_best = own.objective_value == close(best.objective_value)
            if run["status"] == "optimal":
                assert abs(cost - bound) <= run["mip_gap"] * max(cost, bound) + 1e-3
            if run["is_tie_proven"] and self.is_best:
                assert own.total_cost == close(best.total_cost)
        if bound is not None:
            gap = 100 * abs(cost - bound) / max(cost, bound)
            self.say("Model cost", cost)
            self.say("bound|at least|covers at most", bound)
            self.say("(|, within|costs at most|is at most", gap)

    def _check_saving(self, saving):
        run, truth = self.run, self.truth
        today, reassigned = truth.today()
        cost, best = today.total_cost, reassigned.total_cost
        if not saving["is_reassignment_proven"]:
            cost = cost if truth.named is not None else saving["today_cost"]
            best = cost - saving["reassignment_saving"]
        if (self.opened == truth.existing).all() and not run["is_today"]:
            best = self.own.total_cost
        saved, by_sites = cost - self.own.total_cost, best - self.own.total_cost
        assert (saving["today_cost"], saving["saving"]) == (close(cost), close(saved))
        assert saving["reassignment_saving"] == close(cost - best)
        assert saving["site_saving"] == close(None if run["is_today"] else by_sites)
        areas = rows("municipality_savings", run)
        assert sum(area["cost"] for area in areas) == close(self.own.transport_cost)
        assert sum(area["reassignment_saving"] for area in areas) == close(cost - best)
        unit = 1 if truth.is_priced else truth.demand.sum() * truth.unit_km
        self.say("today's|, at", cost / unit)
        self.say("saves", saved / unit)
        self.say("adds", -saved / unit)
        self.say("(", abs(100 * saved / cost))
        for would, part in ("alone would", cost - best), ("would then", by_sites):
            self.say(f"{would} {'save' if part > 0 else 'add'}", abs(part) / unit)
        is_unique = truth.named is not None or truth.objective == "coverage"
        self.say("goes from", today.covered_pct if is_unique else saving["today_covered_pct"])
        self.say("% to", self.own.covered_pct)

    def _check_comparison(self, comparison):
        truth, run = self.truth, self.run
        opened, flows = self._plan({"run_id": comparison["baseline_run_id"]})
        base = truth.figures(opened, flows).objective_value
        change = self.own.objective_value - base
        loss = -change if truth.objective == "coverage" else change
        assert (comparison["loss"], comparison["gap_pct"]) == (
            close(loss),
            close(100 * loss / base),
        )
        moved = (flows.argmax(axis=0) != self.flows.argmax(axis=0)).sum()
        assert comparison["misallocated_stores"] == moved
        before, after = (
            truth.stores.assign(cost=(f * truth.unit).sum(axis=0)).groupby("city")["cost"].sum()
            for f in (flows, self.flows)
        )
        deltas = {row["name"]: row["delta"] for row in rows("municipality_deltas", run)}
        assert deltas == {city: close(delta) for city, delta in (after - before).items()}
        self.say("loses at most", 100 * loss / base)
        widths = [width_km(stores) for _, stores in truth.stores.groupby("city")]
        self.say("is in doubt:", sum(width > 150 for width in widths))
        self.say("has stores", max(widths))


def check_sentences(lines, runs):
    """Each number must follow a phrase under which one of the runs has that figure."""
    figures = [item for run in runs for item in run.figures.items()]
    figures.append(("In|of|Not proven optimal:", range(1, len(runs) + 1)))
    if planned := [run.own for run in runs if run.run["total_cost"] is not None]:
        cheapest = min(planned, key=lambda own: own.total_cost)
        figures.append(("cheapest of these has", [cheapest.open_sites]))
    for line in (LABELS.sub("", line) for line in lines):
        for number in NUMBER.finditer(line):
            lead, said = line[: number.start()].rstrip(), float(number[0].replace(",", ""))
            true = [
                v for key, values in figures if lead.endswith(tuple(key.split("|"))) for v in values
            ]
            step = 10.0 ** -len(number[1] or "")
            is_limit = lead.endswith(("at most", ", within"))  # A limit is rounded up.
            low, high = (said - step, said) if is_limit else (said - step / 2, said + step / 2)
            assert any(low - 1e-4 <= value <= high + 1e-4 for value in true), (line, said, true)
        if ", proven optimal" in line:
            assert any(getattr(run, "is_best", False) for run in runs), line


def sentences_of(printed):
    """The paragraphs that are no tables."""
    return [
        line for part in printed.split("\n\n") if "──" not in part for line in part.splitlines()
    ]


@pytest.mark.parametrize("pair", PAIRS, ids="+".join)
def test_a_pair_is_refused_by_name_or_tells_the_truth(pair, name, tmp_path):
    both, seed = together(*map(FEATURES.get, pair)), zlib.crc32("".join(pair).encode())
    inputs = tables(seed, both.inputs)
    files = dict(inputs)
    if "shipments" in pair:
        files["shipments"] = shipments(files.pop("stores"))
    for kind, table in files.items():
        load = getattr(fclocate, f"load_{kind}")
        load(name, table, options=fclocate.ReadOptions(trust_positions=True))
    flags = [f"--{k.replace('_', '-')}" + f"={v}" * (v is not True) for k, v in both.flags.items()]
    result = CliRunner().invoke(app, [both.command, name, *flags], catch_exceptions=False)
    if pair in REFUSED:
        assert result.exit_code == 2
        assert REFUSED[pair] in result.stderr
        return
    assert result.exit_code in (0, 3), result.output
    stored = query("SELECT * FROM fclocate.runs WHERE dataset = %s ORDER BY run_id", name)
    runs = [Checked(run, inputs, both.flags) for run in stored]
    if result.exit_code == 3:
        assert runs or ("time_limit" in both.flags and "time allowed" in result.stderr)
        return
    check_sentences(sentences_of(result.stdout), runs)
    if seed % 8 == 0:  # The page has the same sentences, and takes a second to write.
        page = fclocate.write_report(name, tmp_path / "report.html").read_text()
        header = re.findall(r"<p(?: id=.*?)?>(.*?)</p>", page[: page.index("</header>")])
        check_sentences(map(html.unescape, header), runs)


def test_a_false_figure_in_a_sentence_is_caught():
    class OneRun:
        run, figures = {"total_cost": None}, {"total cost is": [10.004]}

    check_sentences(["The total cost is 10.00."], [OneRun])
    for line in ("The total cost is 10.01.", "It saves 10.00.", "It is, proven optimal."):
        with pytest.raises(AssertionError):
            check_sentences([line], [OneRun])
