"""How roadmaps and hedges are stored, stopped, reused, deleted and refused."""

import itertools
import json
import signal
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from support import (
    KM_PER_DEGREE,
    VIEWS,
    cli,
    cli_json,
    connect,
    hard_instance,
    query,
    running,
    select,
    wait_for,
    write_files,
    write_instance,
)

import fclocate
from fclocate import InputError, Scenario, SolverOptions
from fclocate.runs.joint import solving, storing
from fclocate.solver.joint.best import Best

# A unit costs 1 for each degree. Demand moves from the site W, which exists, to the site E.
RATE = 1 / KM_PER_DEGREE
FLAGS = "--rate", RATE, "--opening-cost", 30, "--closing-cost", 7
STORES = pd.DataFrame({"id": ["w", "e"], "lat": 0, "lon": [10, 20], "demand": 1})
SITES = STORES[["lat", "lon"]].assign(id=["W", "E"], fixed_cost=100, existing=["yes", "no"])
DEMAND = pd.DataFrame({"store_id": ["w", "e"] * 3, "demand": [50, 2, 40, 40, 1, 60]})
CASES = np.repeat(["1", "2", "3"], 2)


class Kind(NamedTuple):
    """A command, with its answer on the map above."""

    command: str
    case: str
    cost: str
    totals: list

    @property
    def id(self):
        return f"{self.command}_id"

    def load(self, name, **where):
        fclocate.load_stores(name, STORES, **where)
        fclocate.load_candidates(name, SITES, **where)
        fclocate.load_demand(name, DEMAND.assign(**{self.case: CASES}), **where)

    def ask(self, name, *flags):
        return cli_json(self.command, name, *FLAGS, *flags)

    def stored(self, name, columns=None):
        return select(columns or self.id, f"{self.command}s", name)


ROADMAP = Kind("roadmap", "period", "present_cost", [120, 230, 117])
HEDGE = Kind("hedge", "future", "expected_cost", [230, 230, 230])


@pytest.fixture(params=[ROADMAP, HEDGE], ids=lambda kind: kind.command)
def kind(request):
    return request.param


@pytest.fixture
def found(kind, name):
    kind.load(name)
    return kind.ask(name)


def run_ids(found):
    return [run["run_id"] for run in found["runs"]]


def own_runs(name):
    """Return the ids of a dataset's runs, but for those of today's network."""
    return [run.run_id for run in fclocate.list_runs(name) if not run.is_today]


def test_the_json_has_the_cost_its_proof_and_the_runs(kind, found):
    own = {
        ROADMAP.command: "roadmap_id present_cost model_cost today_present_cost present_gain "
        "payback_period single_design_present_cost periods",
        HEDGE.command: "hedge_id expected_cost is_minimax worst_regret model_value "
        "mean_plan_expected_cost expected_gain futures",
    }
    assert found.keys() >= {"status", "lower_bound", "runs", "sites", *own[kind.command].split()}
    assert [run["total_cost"] for run in found["runs"]] == pytest.approx(kind.totals)
    assert [run["case_name"] for run in found["runs"]] == ["1", "2", "3"]
    assert {run[kind.id] for run in found["runs"]} == {found[kind.id]}
    assert [row["run_id"] for row in found[f"{kind.case}s"]] == run_ids(found)
    assert (found["status"], found["lower_bound"]) == ("optimal", pytest.approx(found[kind.cost]))


@pytest.mark.parametrize("error", [RuntimeError, KeyboardInterrupt])
def test_a_failure_at_the_last_run_stores_nothing(kind, name, error, monkeypatch):
    kind.load(name)
    write_run, written = storing.write_run, []

    def failing(*arguments):
        written.append(write_run(*arguments))
        if len(written) == 3:
            raise error
        return written[-1]

    monkeypatch.setattr(storing, "write_run", failing)
    with pytest.raises(error):
        getattr(fclocate, kind.command)(name, Scenario(rate=RATE))
    assert (len(written), own_runs(name), kind.stored(name)) == (3, [], [])


@pytest.mark.slow
def test_a_kill_while_storing_leaves_nothing(kind, name, server):
    kind.load(name)
    waiting = """SELECT pid FROM pg_locks WHERE NOT granted
        AND relation = 'fclocate_data.joint_cases'::regclass"""
    with connect(server) as other, other.transaction():
        other.execute("LOCK fclocate_data.joint_cases IN SHARE MODE")
        with running(kind.command, name, *FLAGS):
            (writer,) = wait_for(lambda: query(waiting), "the first run being written")
    alive = "SELECT FROM pg_stat_activity WHERE pid = %s"
    wait_for(lambda: not query(alive, writer["pid"]), "the end of its connection")
    assert (own_runs(name), kind.stored(name)) == ([], [])
    assert run_ids(kind.ask(name)) == own_runs(name)


def test_a_proven_answer_is_reused_unless_it_is_rerun(kind, name, found):
    for flags in (), ("--mip-gap", 0.1), ("--time-limit", 1e-6):
        assert run_ids(kind.ask(name, *flags)) == run_ids(found) == own_runs(name)
    again = kind.ask(name, "--rerun")
    assert again[kind.cost] == pytest.approx(found[kind.cost])
    assert own_runs(name) == run_ids(found) + run_ids(again)
    assert kind.stored(name, "superseded_by, is_latest") == (
        [(again[kind.id], False)] * 3 + [(None, True)] * 3
    )


def test_another_question_supersedes_nothing(kind, name, found):
    own = [["--discount", 0.1], ["--no-closing"], ["--periods", 2]]
    others = [["--fixed-cost-scale", 2], ["--handling", 1]]
    others += own if kind is ROADMAP else [["--minimax"]]
    ids = {kind.ask(name, *flags)[kind.id] for flags in others}
    assert len(ids - {found[kind.id]}) == len(others)
    assert kind.ask(name)[kind.id] == found[kind.id]
    assert set(kind.stored(name, "superseded_by")) == {(None,)}
    latest = {id for id, is_latest in kind.stored(name, f"{kind.id}, is_latest") if is_latest}
    assert latest == {found[kind.id]}


def test_solve_does_not_take_one_of_its_runs_for_an_answer(kind, name, found):
    run = cli_json("solve", name, *FLAGS, f"--{kind.case}", 3)
    assert (run["total_cost"], run[kind.id]) == (pytest.approx(147), None)


@pytest.fixture
def hard(kind, name, tmp_path):
    """The command for a question that takes a search, and its least cost.

    Only the freight differs between the cases, so that cost is the optimum of one `solve`.
    """
    fixed_costs, costs = hard_instance(40)
    fclocate.load_instance(name, write_instance(tmp_path / "hard", fixed_costs, costs))
    least = fclocate.solve(name).total_cost
    if kind is ROADMAP:
        return ("roadmap", name, "--periods", 3), 3 * least
    grid = write_files(tmp_path, {"grid.toml": "[grid]\nfreight_scale = [0.5, 1, 1.5]"})["grid"]
    return ("hedge", name, "--scenario", grid), least


def press_ctrl_c(monkeypatch, owner, step, *turns):
    """Send the signal at the end of these calls of a function, counted from 1."""
    real, calls = getattr(owner, step), itertools.count(1)

    def with_ctrl_c(*arguments, **keywords):
        result = real(*arguments, **keywords)
        if next(calls) in turns:
            signal.raise_signal(signal.SIGINT)
        return result

    monkeypatch.setattr(owner, step, with_ctrl_c)


def assert_brackets(kind, found, least):
    assert found["lower_bound"] <= least * (1 + 1e-9)
    assert found[kind.cost] >= least * (1 - 1e-9)
    is_proven = found["lower_bound"] == pytest.approx(found[kind.cost], rel=1e-8)
    assert found["status"] == ("optimal" if is_proven else "feasible")


@pytest.mark.slow
@pytest.mark.both_methods
def test_a_very_short_limit_gives_a_plan_and_a_true_bound(kind, hard):
    command, least = hard
    assert_brackets(kind, cli_json(*command, "--time-limit", 1e-6), least)


@pytest.mark.slow
@pytest.mark.fast_methods
def test_a_loose_answer_is_superseded_by_a_full_one(kind, name, hard):
    command, least = hard
    loose = cli_json(*command, "--mip-gap", 0.3)
    assert loose["lower_bound"] < 0.9999 * least
    assert cli_json(*command, "--mip-gap", 0.3)[kind.id] == loose[kind.id]
    full = cli_json(*command)
    assert (full[kind.cost], full["lower_bound"]) == pytest.approx((least, least))
    assert kind.stored(name, "superseded_by") == [(full[kind.id],)] * 3 + [(None,)] * 3
    assert cli_json(*command, "--mip-gap", 0.3)[kind.id] == full[kind.id]


@pytest.mark.slow
@pytest.mark.fast_methods
@pytest.mark.parametrize(
    ("step", "turn"), [("offer", 1), ("offer", 2), ("offer", 4), ("serve_again", 1)]
)
def test_ctrl_c_in_the_search_stores_the_best_so_far(kind, name, hard, step, turn, monkeypatch):
    command, least = hard
    press_ctrl_c(monkeypatch, Best, step, turn)
    stopped = json.loads(cli(*command, "--json", status=130).stdout)
    assert_brackets(kind, stopped, least)
    assert kind.stored(name, "run_id") == [(id,) for id in run_ids(stopped)]
    full = cli_json(*command)
    assert (full["status"], full[kind.cost]) == ("optimal", pytest.approx(least))


def test_ctrl_c_while_other_designs_are_tried_keeps_the_answer(kind, name, monkeypatch):
    kind.load(name)
    press_ctrl_c(monkeypatch, solving, "hold", 1)
    stopped = json.loads(cli(kind.command, name, *FLAGS, "--json", status=130).stdout)
    assert [run["total_cost"] for run in stopped["runs"]] == pytest.approx(kind.totals)
    other = "today_present_cost" if kind is ROADMAP else "mean_plan_expected_cost"
    assert stopped[other] is None
    assert kind.ask(name)[other] == pytest.approx(1320 if kind is ROADMAP else 230)


def test_a_second_ctrl_c_ends_it_with_nothing_stored(kind, name, monkeypatch):
    kind.load(name)
    press_ctrl_c(monkeypatch, solving, "hold", 1, 2)
    cli(kind.command, name, *FLAGS, status=130)
    assert kind.stored(name) == []


def test_prune_keeps_the_runs_together_and_deletes_them_together(kind, name, found):
    ids, other = run_ids(found), kind.ask(name, "--handling", 1)
    pruned = fclocate.prune(name, runs=ids[:2])
    assert (pruned.runs, pruned.kept) == ([], dict.fromkeys(ids[:2], ids[2]))
    assert fclocate.prune(name, runs=ids).runs == ids
    assert own_runs(name) == run_ids(other)
    assert kind.stored(name) == [(other[kind.id],)] * 3
    assert kind.ask(name)[kind.id] > other[kind.id]


def joint_rows():
    tables = "joints", "joint_cases", "roadmap_steps"
    return [len(query(f"SELECT FROM fclocate_data.{table}")) for table in tables]


def test_prune_old_and_drop_leave_nothing_behind(kind, name):
    kind.load(name)
    before, old = joint_rows(), kind.ask(name)
    fclocate.load_candidates(name, SITES.assign(fixed_cost=90))
    new = kind.ask(name)
    assert kind.stored(name, "is_current") == [(False,)] * 3 + [(True,)] * 3
    assert set(fclocate.prune(name, old=True).runs) >= set(run_ids(old))
    assert (own_runs(name), kind.stored(name)) == (run_ids(new), [(new[kind.id],)] * 3)
    assert joint_rows()[0] == before[0] + 1
    fclocate.drop(name)
    assert joint_rows() == before


@pytest.mark.slow
def test_a_backup_keeps_them(migrated_database, tmp_path):
    source, target, scenario = migrated_database(), migrated_database(), Scenario(rate=RATE)
    for kind in ROADMAP, HEDGE:
        kind.load(kind.command, database=source)
        getattr(fclocate, kind.command)(kind.command, scenario, database=source)
    fclocate.db_restore(fclocate.db_backup(tmp_path / "all.zip", database=source), database=target)
    for view in VIEWS:
        everything = f"SELECT * FROM fclocate.{view} ORDER BY ogc_fid"
        assert query(everything, url=target) == query(everything, url=source)
    assert fclocate.roadmap("roadmap", scenario, database=target).roadmap_id == 1
    assert fclocate.hedge("hedge", scenario, database=target).hedge_id == 2
    assert fclocate.hedge("hedge", scenario, minimax=True, database=target).hedge_id == 3


def test_evaluate_holds_a_run_with_its_demand_and_counts_changes_from_today(kind, name, found):
    held = [cli_json("evaluate", name, "--run", id) for id in run_ids(found)]
    assert [run["sites"] for run in held] == [run["sites"] for run in found["runs"]]
    totals = [120, 230, 147] if kind is ROADMAP else kind.totals
    assert [run["total_cost"] for run in held] == pytest.approx(totals)
    assert kind.stored(name, "run_id, superseded_by") == [(id, None) for id in run_ids(found)]


def test_stress_takes_the_demand_of_the_run(found):
    losses = fclocate.stress(run_ids(found)[1]).site_losses
    assert losses["total_cost"].tolist() == pytest.approx([630, 630])


def test_stress_of_a_later_period_pays_only_that_periods_changes(name):
    ROADMAP.load(name)
    last = ROADMAP.ask(name, "--no-closing")["runs"][2]
    assert last["total_cost"] == pytest.approx(200)
    losses = fclocate.stress(last["run_id"]).site_losses
    assert sorted(losses["total_cost"]) == pytest.approx([210, 800])


def test_compare_and_show_take_its_runs(kind, found):
    first, _, last = run_ids(found)
    changes = fclocate.compare(first, last)
    assert changes.cost_change == pytest.approx(kind.totals[2] - kind.totals[0], abs=1e-6)
    assert changes.moved_stores == (2 if kind is ROADMAP else 0)
    said = " ".join(cli("show", last).stdout.split())
    assert f"{kind.command} {found[kind.id]}" in said
    assert f"{kind.case} 3" in said
    assert fclocate.show(last).run.total_cost == pytest.approx(kind.totals[2])


@pytest.mark.both_methods
def test_a_future_without_probability_is_still_served_at_its_least_cost(name):
    HEDGE.load(name)
    futures = [Scenario(rate=RATE, future=str(n), probability=p) for n, p in ((2, 1), (3, 0))]
    for formulation in "auto", "textbook":
        options = SolverOptions(formulation=formulation, rerun=True)
        found = fclocate.hedge(name, futures, options=options)
        assert [run.total_cost for run in found.runs] == pytest.approx([200, 200])


@pytest.mark.parametrize(
    ("loaded", "command", "cause"),
    [
        (HEDGE, "roadmap --periods 2", "Give --future NAME"),
        (HEDGE, "roadmap --future 1", "Give --periods N"),
        (HEDGE, "roadmap --future 1 --periods 201", "the limit is 200"),
        (HEDGE, "roadmap --future 1 --periods 9 --demand-growth 10", "Write 0.1 for 10%"),
        (HEDGE, "hedge --future 1", "two futures or more"),
        (HEDGE, "hedge --objective sites --max-km 5", "--objective sites"),
        (HEDGE, "hedge --fixed-cost-scale -1", "--fixed-cost-scale"),
        (ROADMAP, "hedge", "Give --period NAME"),
        (ROADMAP, "roadmap --periods 4", "more than the 3 periods"),
        (ROADMAP, "roadmap --periods 0", "--periods"),
        (ROADMAP, "roadmap --discount 8", "--discount is a fraction"),
        (ROADMAP, "roadmap --discount nan", "--discount is a fraction"),
        (ROADMAP, "roadmap --objective sites --max-km 5", "--objective sites"),
    ],
    ids=lambda value: getattr(value, "case", value),
)
def test_a_refusal_names_its_cause(name, loaded, command, cause):
    loaded.load(name)
    verb, *flags = command.split()
    assert cause in " ".join(cli(verb, name, *FLAGS, *flags, status=2).stderr.split())
    assert select("run_id", "runs", name) == []


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ([{"probability": 0.5}, {"probability": 0.3}], "add up to 0.8"),
        ([{"probability": 1}, {"name": "boom"}], "No probability is left for boom"),
        ([{}, {"rate": None}], "give each a --rate, or neither"),
    ],
)
def test_scenarios_that_cannot_be_weighed_together_are_refused(name, settings, cause):
    fclocate.load_stores(name, STORES)
    fclocate.load_candidates(name, SITES.drop(columns="fixed_cost"))
    shared = {"rate": RATE, "max_sites": 1}
    scenarios = [Scenario(**shared | one, demand_growth=n) for n, one in enumerate(settings)]
    with pytest.raises(InputError, match=cause):
        fclocate.hedge(name, scenarios)


@pytest.mark.parametrize(
    ("kind", "flags", "cause"),
    [
        (ROADMAP, "--capacity 35", "Period 2 has no plan."),
        (HEDGE, "--capacity 35", "Future 2 has no plan."),
        (ROADMAP, "--capacity 70 --max-changes 0", "through period 2 under --max-changes 0."),
        (ROADMAP, "--capacity 70 --min-throughput 35 --no-closing", "period 3 under --no-closing."),
        (HEDGE, "--capacity 70 --min-throughput 35", "in the futures 1 and 2."),
    ],
    ids=lambda value: getattr(value, "case", value),
)
def test_without_a_plan_it_names_the_case_that_has_none(name, kind, flags, cause):
    kind.load(name)
    said = cli(kind.command, name, *FLAGS, *flags.split(), status=3).stderr
    assert cause in " ".join(said.split())
    assert (own_runs(name), kind.stored(name)) == ([], [])


def test_scenario_files_give_their_probabilities(name, tmp_path):
    HEDGE.load(name)
    texts = {"west.toml": 'future = "1"\nprobability = 0.9', "east.toml": 'future = "3"'}
    files = write_files(tmp_path, texts)
    flags = "--scenario", files["west"], "--scenario", files["east"]
    found, safest = HEDGE.ask(name, *flags), HEDGE.ask(name, *flags, "--minimax")
    assert [row["probability"] for row in found["futures"]] == pytest.approx([0.9, 0.1])
    assert (found["sites"], found["expected_cost"]) == (["W"], pytest.approx(0.9 * 120 + 70))
    assert (len(safest["sites"]), safest["worst_regret"]) == (2, pytest.approx(230 - 120))


def test_a_design_to_compare_with_may_have_no_sites(kind, name):
    kind.load(name)
    found = kind.ask(name, "--shortage-cost", 0.5)
    sites = "single_design_sites" if kind is ROADMAP else "mean_plan_sites"
    assert kind.stored(name, sites) == [([],)] * 3
    totals = [33, 40, 30.5] if kind is ROADMAP else [33, 47, 37.5]
    assert [run["total_cost"] for run in found["runs"]] == pytest.approx(totals)
