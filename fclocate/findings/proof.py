"""Says what is proven of a run, what is disproven, and what is unknown."""

from collections.abc import Iterable, Sequence

from fclocate.findings.rows import RunRow, not_null
from fclocate.findings.units import wording_of
from fclocate.network.options import DEFAULT_OPTIONS
from fclocate.network.rules import RULES, UNKNOWN
from fclocate.network.solution import OF_A_CASE, is_tight, relative_gap
from fclocate.words import amount, at_most, counted, in_prose

MARKS = {True: "", False: "breaks a rule", None: "rules unknown"}  # by `keeps_rules`


def standing(run: RunRow) -> str:
    """Return the run's status for a table, such as "optimal", "given" or "breaks a rule"."""
    if run["total_cost"] is not None and not run["keeps_rules"]:
        return MARKS[run["keeps_rules"]]
    if run["kind"] == "evaluate":
        return "today's" if run["is_today"] else "given"
    if run["kind"] in OF_A_CASE:
        return part_of(run)
    is_loose = run["status"] == "optimal" and not is_proven_best(run)
    return f"optimal to {100 * run['mip_gap']:g}%" if is_loose else run["status"]


def part_of(run: RunRow) -> str:
    """Return what a roadmap's or a hedge's run is, such as "period 2 of roadmap 1"."""
    noun = "period" if run["kind"] == "roadmap" else "future"
    return f"{noun} {run['case_name']} of {run['kind']} {run['roadmap_id'] or run['hedge_id']}"


def is_proven_best(run: RunRow) -> bool:
    """Return whether the run is proven optimal, in the model it solved, to the default MIP gap.

    A run that asked for a looser gap counts only if its bound happens to be that tight.
    """
    value, bound = _value_and_bound(run)
    if value is not None and bound is not None and is_tight(min(value, bound), max(value, bound)):
        return True
    return run["status"] == "optimal" and not _has_loose_gap(run)


def proof(run: RunRow) -> str:
    """Return a clause on the plan's optimality or broken rules, such as ", proven optimal", or "".

    It is appended to the sentence that gives the run's chief figure.
    """
    if broken := broken_flags(run["violations"] or {}, run):
        return f", but it breaks {broken}"
    if run["violations"]:
        return ", but whether it can keep the rules is unknown"
    if run["k"]:
        return f", from stores merged by {run['aggregation']}"
    if is_proven_best(run):
        count = run["settings"].get("site_count")
        return f", proven optimal for {counted(count, 'site')}" if count else ", proven optimal"
    if run["status"] != "optimal":
        return ""
    if run["objective"] == "sites":
        return f"; it takes at least {run['objective_bound']:,.0f}"
    return f", within {at_most(_gap_pct(run))} of the best possible"


def unproven(run: RunRow) -> list[str]:
    """Return a note on how much better the optimum may be, or [] if the solver finished its proof.

    A given network, and a run without a plan, also get [].
    """
    if run["kind"] in ("evaluate", *OF_A_CASE) or run["total_cost"] is None:
        return []
    if run["status"] == "optimal":
        if run["is_tie_proven"] is not False:
            return []
        lesser = "is cheaper" if run["is_priced"] else "has shorter distances"
        return [f"Not proven: that no equally good plan {lesser}. {_remedy(run)}"]
    whose = "the aggregated model's best plan" if run["k"] else "the best plan"
    if (bound := _value_and_bound(run)[1]) is None:
        return ["Not proven optimal in the aggregated model."]
    gap = at_most(_gap_pct(run))
    less = f"costs at most {gap} less" if run["is_priced"] else f"is at most {gap} shorter"
    limit = {
        "cost": f"{less} than this one",
        "sites": f"has at least {counted(bound, 'site')}",
        "coverage": f"covers at most {amount(bound)} {wording_of(run).demand_unit or 'units'}",
    }
    return [f"Not proven optimal: {whose} {limit[run['objective']]}."]


def unproven_runs(runs: Sequence[RunRow]) -> list[str]:
    """Return sentences on how many of the runs are not proven optimal, and their largest gap."""
    if not (runs := [run for run in runs if run["status"] == "feasible"]):
        return []
    lines = [f"Not proven optimal: {counted(len(runs), 'run')}."]
    if all(run["objective"] == "cost" for run in runs):
        gap = at_most(max(map(_gap_pct, runs)))
        lines.append(f"The best plan of each model costs at most {gap} less.")
    return lines


def caveats(run: RunRow) -> list[str]:
    """Return a warning for each constraint that the run's plan breaks or may break.

    If it keeps them all, warn if its sites were given or chosen on clusters, and might serve the
    stores for less than the cost shown.
    """
    given, violations = run["settings"], dict(run["violations"] or {})
    lines = [
        f"Whether these sites can keep {RULES[rule].flag(given)} is unknown: the time ran out, and "
        f"the best flows found miss it by {amount(missed)}. Raise --time-limit."
        for rule, missed in violations.pop(UNKNOWN, {}).items()
    ]
    lines += [RULES[rule].broken(sizes, given) for rule, sizes in violations.items()]
    # For a search on the real stores, `unproven` has already said how much less it may cost.
    is_own_search = run["kind"] not in ("evaluate", *OF_A_CASE) and not run["k"]
    if run["is_cost_proven"] is False and run["keeps_rules"] and not is_own_search:
        lines.append("The cost is not proven: these sites may serve the stores for less.")
    return lines


def broken_flags(rule_names: Iterable[str], run: RunRow) -> str:
    """Return the command-line flags of these rules as a phrase, such as "--capacity and --max-km".

    `rule_names` may be the keys of a run's violations, whose key for undecided rules is skipped.
    """
    flags = [RULES[rule].flag(run["settings"]) for rule in rule_names if rule != UNKNOWN]
    return in_prose(flags, len(flags))


def scope(run: RunRow) -> list[str]:
    """Return a note that the run chose only among auto-generated candidate sites, or else []."""
    if not run["proposed_candidates"] or run["kind"] == "evaluate":
        return []
    count = counted(run["proposed_candidates"], "candidate")
    return [f"The choice, and any proof, is among {count} proposed from the stores."]


def effort(run: RunRow) -> list[str]:
    """Return a line of solver statistics: cost, lower bound, time, model size and nodes.

    It comes in a list, which is empty if the run has no lower bound in money.
    """
    if not run["is_priced"] or run["lower_bound"] is None:
        return []
    return [
        f"Model cost {run['model_cost']:,.2f}, bound {run['lower_bound']:,.2f} "
        f"({_gap_pct(run):z.4f}% below); {run['solve_seconds']:.2f} s on {run['solver']}, "
        f"{run['model_rows']:,} rows, {run['model_columns']:,} columns, "
        f"{counted(run['nodes'], 'node')}"
    ]


def _has_loose_gap(run: RunRow) -> bool:
    """Return whether the run was asked for a looser --mip-gap than the default."""
    return run["mip_gap"] > DEFAULT_OPTIONS.mip_gap


def _remedy(run: RunRow) -> str:
    """Return a sentence that advises which solver flag to change to get a proof of optimality."""
    if _has_loose_gap(run):
        return f"That takes the default --mip-gap, not {run['mip_gap']:g}, and time for the proof."
    return "A long --time-limit may settle it."


def _value_and_bound(run: RunRow) -> tuple[float | None, float | None]:
    """Return the value that the run reached in its objective, and the solver's bound on it."""
    if run["objective"] == "cost":
        return run["model_cost"], run["lower_bound"]
    return run["objective_value"], run["objective_bound"]


def _gap_pct(run: RunRow) -> float:
    """Return the gap between the run's value and its bound in percent, or 0 without a bound."""
    value, bound = _value_and_bound(run)
    return 0.0 if bound is None else 100 * relative_gap(not_null(value), bound)
