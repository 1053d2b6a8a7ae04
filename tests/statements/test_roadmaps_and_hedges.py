"""Seeded roadmaps and hedges with every part mixed equal an independent model, on both solvers."""

import itertools
import os
import re
from functools import cache

import numpy as np
import pytest
from checking import COUNTS, close
from joint_cases import hedge_case, roadmap_case, scenario_of
from joint_truth import (
    CHANGES,
    Joined,
    design_today,
    held_cost,
    later_changes,
    least_worst_regret,
    nothing_closes,
    one_design,
    size_rank,
    weighted,
)
from support import query
from truth import Plan

import fclocate
from fclocate import InfeasibleError, SolverOptions

NOTHING = Plan({}, {}, set())
SEEDS = [
    pytest.param(seed, marks=[pytest.mark.slow] if seed >= 4 else [])
    for seed in range(int(os.environ.get("FCLOCATE_TEST_NETWORKS", 40)))
]
# Under stock, these meet one period's design again in a schedule that leaves it more room.
RETURNING = [
    pytest.param(seed, marks=pytest.mark.slow, id=f"returning{seed}") for seed in (72, 147)
]


def options_of(seed):
    return SolverOptions(solver=["highs", "gurobi"][seed % 2])


def rows(view, column, value):
    return query(f"SELECT * FROM fclocate.{view} WHERE {column} = %s ORDER BY ogc_fid", value)


def design_of(run_id):
    sizes = {row["candidate_id"]: row["size"] for row in rows("open_sites", "run_id", run_id)}
    sources = rows("source_use", "run_id", run_id)
    return Plan(sizes, {}, {row["source_id"] for row in sources if row["fixed_cost"]})


def assert_has(row, **figures):
    assert {name: row[name] for name in figures} == {
        name: close(value) if isinstance(value, float) else value for name, value in figures.items()
    }


def near(value):
    """Match a difference of costs, which has the error of the costs themselves."""
    return value if value is None else pytest.approx(value, abs=0.03)


def minus(cost, other):
    return None if cost is None else cost - other


class TrueRoadmap:
    def __init__(self, seed):
        self.asked = asked = roadmap_case(seed)
        first = asked.truths[0]
        self.today = design_today(first) if first.existing else NOTHING
        self.running = [truth.without(CHANGES) for truth in asked.truths]
        links = [later_changes(asked.flags)]
        if asked.arguments["no_closing"]:
            links.append(nothing_closes(self.today))
        self._links, self.truths = links, [first, *self.running[1:]]
        joined = Joined(self.truths, asked.weights)
        self.best, self.single = joined.best(*links), joined.best(*links, one_design)

    def check_cause(self, message):
        """The period that is named has no plan by itself, or is the first that is out of reach."""
        if "unknown, as the time ran out" in message:  # Then it need not be the first.
            count = self.asked.names.index(re.search(r"through period (\d+)", message)[1]) + 1
            assert Joined(self.truths[:count], [1] * count).best(*self._links) is None
            return
        has_plan = [truth.best() is not None for truth in self.truths]
        if not all(has_plan):
            name = self.asked.names[has_plan.index(False)]
            assert message.startswith(f"Period {name} has no plan.")
            return
        for count, name in enumerate(self.asked.names, 1):
            if not Joined(self.truths[:count], [1] * count).best(*self._links):
                assert message.startswith(f"No roadmap gets through period {name} under --")
                break
        assert "Each period has a plan by itself." in message

    def steps(self, designs):
        return itertools.pairwise([self.today, *designs])

    def change_cost(self, before, after):
        opened, closed = after.sizes.keys() - before.sizes, before.sizes.keys() - after.sizes
        get = self.asked.flags.get
        return float(len(opened) * get("opening_cost", 0) + len(closed) * get("closing_cost", 0))

    def totals(self, designs):
        return [
            held_cost(truth, after) + self.change_cost(before, after)
            for truth, (before, after) in zip(self.running, self.steps(designs), strict=True)
        ]

    def present_cost(self, designs):
        return designs and weighted(self.asked.weights, self.totals(designs))


true_roadmap = cache(TrueRoadmap)


@pytest.mark.both_methods
@pytest.mark.parametrize("seed", [*SEEDS, *RETURNING])
def test_a_random_roadmap_equals_an_independent_model(seed, name):
    true = true_roadmap(seed)
    asked = true.asked
    asked.load(name)
    arguments = asked.arguments | {"scenario": scenario_of(asked.flags)}
    if not true.best:
        with pytest.raises(InfeasibleError) as refusal:
            fclocate.roadmap(name, options=options_of(seed), **arguments)
        true.check_cause(str(refusal.value))
        assert rows("roadmaps", "dataset", name) == []
        return
    found = fclocate.roadmap(name, options=options_of(seed), **arguments)
    least, single = true.present_cost(true.best), true.present_cost(true.single)
    assert_has(
        vars(found),
        status="optimal",
        present_cost=least,
        lower_bound=least,
        model_cost=least,
        single_design_present_cost=single,
    )
    periods = rows("roadmaps", "roadmap_id", found.roadmap_id)
    designs = [design_of(run.run_id) for run in found.runs]
    totals = true.totals(designs)
    assert [run.total_cost for run in found.runs] == list(map(close, totals))
    for number, (before, after) in enumerate(true.steps(designs)):
        truth, change = asked.truths[number], true.change_cost(before, after)
        assert_has(
            periods[number],
            period=asked.names[number],
            weight=float(asked.weights[number]),
            demand=float(truth.total),
            change_cost=change,
            running_cost=totals[number] - change,
            keeps_rules=True,
            single_design_status="optimal" if single else "infeasible",
            is_single_design_proven=True,
        )
        assert not COUNTS & true.truths[number].broken(after).keys()
        check_step(true, found.runs[number].run_id, number, before, after)
    check_against_today(true, periods, totals)


def check_step(true, run_id, number, before, after):
    """Check one period's rows of `roadmap_sites`, and the rules on what may change."""
    wanted, get = {}, true.asked.flags.get
    was, now = (one.sizes | dict.fromkeys(one.paid) for one in (before, after))
    for id in was | now:
        change = "kept" if was.get(id) == now.get(id) else "resized"
        change = "opened" if id not in was else "closed" if id not in now else change
        cost = {"opened": get("opening_cost", 0), "closed": get("closing_cost", 0)}.get(change, 0)
        wanted[id] = change, now.get(id), was.get(id), cost if id[0] == "c" else 0
    steps, flows = rows("roadmap_sites", "run_id", run_id), rows("flows", "run_id", run_id)
    assert {
        row["id"]: (row["change"], row["size"], row["previous_size"], row["change_cost"])
        for row in steps
    } == wanted
    for row in steps:
        sent = sum(leg["quantity"] for leg in flows if leg["from_id"] == row["id"])
        assert row["throughput"] == close(sent)
    changed = [row for row in steps if row["kind"] == "site" and row["change"] != "kept"]
    assert number == 0 or len(changed) <= get("max_changes", np.inf)
    if true.asked.arguments["no_closing"]:
        assert was.keys() <= now.keys()
        for site, size in before.sizes.items():
            truth = true.running[0]
            assert size_rank(truth, site, size) <= size_rank(truth, site, now[site])


def check_against_today(true, periods, totals):
    if true.today is NOTHING:
        assert {(row["today_design_cost"], row["payback_period"]) for row in periods} == {
            (None, None)
        }
        return
    weights, costs = true.asked.weights, [held_cost(truth, true.today) for truth in true.running]
    gains = list(map(minus, costs, totals))
    sums = [weighted(weights[:count], gains[:count]) for count in range(1, len(gains) + 1)]
    payback = None
    if sums[-1] is not None and sums[-1] > 0.01:
        first = min(number for number in range(len(sums)) if min(sums[number:]) > -0.01)
        payback = true.asked.names[first]
    for row, cost, gain, so_far in zip(periods, costs, gains, sums, strict=True):
        assert_has(
            row,
            today_design_cost=cost,
            today_keeps_rules=cost is not None,
            gain=near(gain),
            cumulative_gain=near(so_far),
            today_present_cost=weighted(weights, costs),
            present_gain=near(sums[-1]),
            payback_period=payback,
        )


class TrueHedge:
    def __init__(self, seed):
        self.asked = asked = hedge_case(seed)
        self.own_plans = [truth.best() for truth in asked.truths]
        self.best = None
        if None not in self.own_plans:
            pairs = zip(asked.truths, self.own_plans, strict=True)
            self.own = [truth.figures(plan).total_cost for truth, plan in pairs]
            aims = [least_worst_regret(self.own)] if asked.arguments["minimax"] else []
            self.best = Joined(asked.truths, asked.weights).best(one_design, *aims)
            self.mean = asked.mean.best()

    def number(self, future):
        return self.asked.names.index(set(re.findall(r"\b[fv]\d\b", future)))

    def check_cause(self, message):
        """The future that is named has no plan, or those named have no design in common."""
        if None in self.own_plans and "unknown, as the time ran out" not in message:
            named = re.match(r"Future (.*?) has no plan", message)[1]
            assert self.own_plans[self.number(named)] is None
            return
        listed = re.match(r"No one design keeps the rules in the futures (.*?)\. ", message)[1]
        names = re.findall(r"v\d, future=f\d|\b[fv]\d", listed)
        truths = [self.asked.truths[self.number(name)] for name in names]
        assert Joined(truths, [1] * len(truths)).best(one_design) is None

    def totals(self, design):
        return [design and held_cost(truth, design) for truth in self.asked.truths]

    def worst_regret(self, totals):
        return None if None in totals else max(map(minus, totals, self.own))


true_hedge = cache(TrueHedge)


@pytest.mark.both_methods
@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_hedge_equals_an_independent_model(seed, name):
    true = true_hedge(seed)
    asked = true.asked
    asked.load(name)
    if not true.best:
        with pytest.raises(InfeasibleError) as refusal:
            fclocate.hedge(name, asked.scenarios, options=options_of(seed), **asked.arguments)
        true.check_cause(str(refusal.value))
        assert rows("hedges", "dataset", name) == []
        return
    found = fclocate.hedge(name, asked.scenarios, options=options_of(seed), **asked.arguments)
    design, best = design_of(found.runs[0].run_id), true.totals(true.best[0])
    totals, of_mean = true.totals(design), true.totals(true.mean)
    if asked.arguments["minimax"]:
        least = near(true.worst_regret(best))
        assert found.worst_regret == least
    else:
        least = close(weighted(asked.weights, best))
        assert found.expected_cost == least
    expected, mean_expected = weighted(asked.weights, totals), weighted(asked.weights, of_mean)
    assert_has(
        vars(found),
        status="optimal",
        lower_bound=least,
        model_value=least,
        expected_cost=expected,
        worst_regret=near(true.worst_regret(totals)),
        mean_plan_expected_cost=mean_expected,
        expected_gain=near(minus(mean_expected, expected)),
    )
    futures = rows("hedges", "hedge_id", found.hedge_id)
    assert len(futures) == len(asked.names)
    for row in futures:
        number = true.number(row["future"])
        truth = asked.truths[number]
        assert design_of(row["run_id"]) == design
        assert not COUNTS & truth.broken(design).keys()
        assert_has(
            row,
            probability=float(asked.weights[number]),
            demand=float(truth.total),
            total_cost=totals[number],
            keeps_rules=True,
            own_cost=true.own[number],
            is_own_proven=True,
            regret=near(totals[number] - true.own[number]),
            mean_plan_cost=of_mean[number],
            mean_plan_keeps_rules=true.mean and of_mean[number] is not None,
            mean_plan_worst_regret=near(true.worst_regret(of_mean)),
            mean_plan_status="optimal" if true.mean else "infeasible",
            is_mean_plan_proven=True,
        )
        if true.mean:
            assert sorted(row["mean_plan_sites"]) == sorted(true.mean.sizes)
        if row["has_free_flows"]:
            assert mean_expected <= expected + 0.01


@pytest.mark.slow
def test_those_cases_have_every_kind_of_answer():
    roadmaps, hedges = ([true(seed) for seed in range(40)] for true in (true_roadmap, true_hedge))
    for cases in roadmaps, hedges:
        assert 3 <= sum(one.best is None for one in cases) <= 12
    steps = [step for one in roadmaps if one.best for step in itertools.pairwise(one.best)]
    assert any(after.sizes.keys() - before.sizes for before, after in steps)
    assert any(before.sizes.keys() - after.sizes for before, after in steps)
    assert any(before.paid != after.paid for before, after in steps)
    assert any(
        before.sizes.get(site, size) != size
        for before, after in steps
        for site, size in after.sizes.items()
    )
    assert any(one.best and one.mean and one.mean.sizes != one.best[0].sizes for one in hedges)
