"""What is proven of a run, what is disproven, and what is unknown."""

from collections.abc import Sequence

from fclocate.findings.tables import Row
from fclocate.network.options import DEFAULT_OPTIONS
from fclocate.network.rules import RULES, UNKNOWN
from fclocate.network.solution import is_tight, relative_gap
from fclocate.words import amount, at_most, counted, in_prose

MARKS = {True: "", False: "breaks a rule", None: "rules unknown"}  # by `keeps_rules`


def standing(run: Row) -> str:
    """The run's status in a word or two, or else that its real stores break a rule."""
    if run["total_cost"] is not None and not run["keeps_rules"]:
        return MARKS[run["keeps_rules"]]
    if run["kind"] == "evaluate":
        return "today's" if run["is_today"] else "given"
    is_loose = run["status"] == "optimal" and not is_proven_best(run)
    return f"optimal to {100 * run['mip_gap']:g}%" if is_loose else str(run["status"])


def is_proven_best(run: Row) -> bool:
    """Whether it is the best of the model that it solved, to the default gap whatever it asked."""
    value, bound = _value_and_bound(run)
    is_met = bound is not None and is_tight(min(value, bound), max(value, bound))
    return is_met or (run["status"] == "optimal" and not _is_loose(run))


def proof(run: Row) -> str:
    """The end of the sentence that gives what was optimised."""
    if broken := broken_flags(run["violations"], run):
        return f", but it breaks {broken}"
    if run["violations"]:
        return ", but whether it can keep the rules is unknown"
    if run["k"]:
        return f", from stores merged by {run['aggregation']}"
    if is_proven_best(run):
        count = run["settings"].get("site_count")
        return ", proven optimal" + (f" for {counted(count, 'site')}" if count else "")
    if run["status"] != "optimal":
        return ""
    if run["objective"] == "sites":
        return f"; it takes at least {run['objective_bound']:,.0f}"
    return f", within {at_most(_gap_pct(run))} of the best possible"


def unproven(run: Row) -> list[str]:
    """How far from the best it can be, if the search ended before its proof."""
    if run["kind"] == "evaluate" or run["total_cost"] is None:
        return []
    if run["status"] == "optimal":
        lesser = "is cheaper" if run["is_priced"] else "has shorter distances"
        tie = f"Not proven: that no equally good plan {lesser}. {_remedy(run)}"
        return [tie] * (run["is_tie_proven"] is False)
    whose = "the aggregated model's best plan" if run["k"] else "the best plan"
    if (bound := _value_and_bound(run)[1]) is None:
        return ["Not proven optimal in the aggregated model."]
    gap = at_most(_gap_pct(run))
    less = f"costs at most {gap} less" if run["is_priced"] else f"is at most {gap} shorter"
    limit = {
        "cost": f"{less} than this one",
        "sites": f"has at least {counted(bound, 'site')}",
        "coverage": f"covers at most {amount(bound)} units",
    }
    return [f"Not proven optimal: {whose} {limit[run['objective']]}."]


def unproven_runs(runs: Sequence[Row]) -> list[str]:
    if not (runs := [run for run in runs if run["status"] == "feasible"]):
        return []
    told = [f"Not proven optimal: {counted(len(runs), 'run')}."]
    if all(run["objective"] == "cost" for run in runs):
        gap = at_most(max(map(_gap_pct, runs)))
        told.append(f"The best plan of each model costs at most {gap} less.")
    return told


def caveats(run: Row) -> list[str]:
    """The rules that it breaks, and what is unknown of its rules and its cost."""
    given, violations = run["settings"], dict(run["violations"] or {})
    lines = [
        f"Whether these sites can keep {RULES[rule].flag(given)} is unknown: the time ran out, and "
        f"the best flows found miss it by {amount(missed)}. Raise --time-limit."
        for rule, missed in violations.pop(UNKNOWN, {}).items()
    ]
    lines += [RULES[rule].broken(sizes, given) for rule, sizes in violations.items()]
    is_own_search = run["kind"] != "evaluate" and not run["k"]  # Its bound then says as much.
    if run["is_cost_proven"] is False and run["keeps_rules"] and not is_own_search:
        lines.append("The cost is not proven: these sites may serve the stores for less.")
    return lines


def broken_flags(violations: Row, run: Row) -> str:
    """The rules that are proven broken, as a list in prose."""
    flags = [RULES[rule].flag(run["settings"]) for rule in violations if rule != UNKNOWN]
    return in_prose(flags, len(flags))


def scope(run: Row) -> list[str]:
    if not run["proposed_candidates"] or run["kind"] == "evaluate":
        return []
    count = counted(run["proposed_candidates"], "candidate")
    return [f"The choice, and any proof, is among {count} proposed from the stores."]


def effort(run: Row) -> list[str]:
    if not run["is_priced"] or run["lower_bound"] is None:
        return []
    return [
        f"Model cost {run['model_cost']:,.2f}, bound {run['lower_bound']:,.2f} "
        f"({_gap_pct(run):z.4f}% below); {run['solve_seconds']:.2f} s on {run['solver']}, "
        f"{run['model_rows']:,} rows, {run['model_columns']:,} columns, "
        f"{counted(run['nodes'], 'node')}"
    ]


def _is_loose(run: Row) -> bool:
    return bool(run["mip_gap"] > DEFAULT_OPTIONS.mip_gap)


def _remedy(run: Row) -> str:
    if _is_loose(run):
        return f"That takes the default --mip-gap, not {run['mip_gap']:g}, and time for the proof."
    return "A long --time-limit may settle it."


def _value_and_bound(run: Row) -> tuple[float, float | None]:
    if run["objective"] == "cost":
        return run["model_cost"], run["lower_bound"]
    return run["objective_value"], run["objective_bound"]


def _gap_pct(run: Row) -> float:
    value, bound = _value_and_bound(run)
    return 0.0 if bound is None else 100 * relative_gap(value, bound)
