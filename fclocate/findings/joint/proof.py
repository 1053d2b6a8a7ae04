"""Says what is proven of a roadmap or a hedge, and of the designs that it is set against."""

from collections.abc import Sequence

from fclocate.findings.joint.rows import CaseRow
from fclocate.findings.proof import broken_flags
from fclocate.findings.rows import RunRow
from fclocate.findings.units import at_scale, money
from fclocate.network.options import DEFAULT_OPTIONS
from fclocate.network.solution import is_tight, relative_gap
from fclocate.words import at_most, in_prose, percent

NAMED = 6  # periods or futures in one sentence
_NOISE = 1e-8  # of a cost: a smaller difference is none


def heading(which: str, first: CaseRow, run: RunRow) -> str:
    """Return the start of a title, such as "Hedge 2 of 'shop' (revision 1): rate=0.01"."""
    outdated = "" if run["is_current"] else ", since replaced"
    if first["superseded_by"]:
        outdated += f", superseded by {run['kind']} {first['superseded_by']}"
    where = f"'{run['dataset']}' (revision {run['revision']}{outdated})"
    return f"{which} of {where}: {first['scenario']}{at_scale(run)}"


def is_proven(first: CaseRow, value: float) -> bool:
    """Return whether a value is proven the least in the solved model, to the default gap."""
    is_exact = first["mip_gap"] <= DEFAULT_OPTIONS.mip_gap or is_tight(first["lower_bound"], value)
    return first["status"] == "optimal" and is_exact


def is_sure(first: CaseRow, value: float, run: RunRow) -> bool:
    """Return whether a value is proven the least for the real stores."""
    return is_proven(first, value) and not run["k"]


def proof(first: CaseRow, value: float, run: RunRow) -> str:
    """Return a clause on what is proven of a cost, to follow the sentence that gives it."""
    if run["k"]:
        return f" for the real stores, from stores merged by {run['aggregation']}"
    if is_proven(first, value):
        return ", proven optimal"
    if first["status"] != "optimal":
        return ""
    return f", within {_gap(first, value)} of the best possible"


def unproven(first: CaseRow, value: float, run: RunRow, what: str) -> list[str]:
    """Return a sentence on how much cheaper the best `what` may be, if the search stopped short."""
    if first["status"] == "optimal":
        return []
    whose = f"the aggregated model's best {what}" if run["k"] else f"the best {what}"
    return [f"Not proven optimal: {whose} costs at most {_gap(first, value)} less than this one."]


def broken_cases(runs: Sequence[RunRow], noun: str) -> list[str]:
    """Return sentences on the periods or futures in which the real stores may break a rule."""
    lines, unknown = [], [run for run in runs if run["keeps_rules"] is None]
    if broken := [run for run in runs if run["keeps_rules"] is False]:
        rules = {rule for run in broken for rule in run["violations"] or ()}
        flags = broken_flags(sorted(rules), broken[0])
        lines.append(
            f"In {cases_named(noun, broken)} the real stores break {flags}, so this cost is no "
            "merit. Use more clusters, or none."
        )
    if unknown:
        lines.append(
            f"Whether the real stores can keep the rules in {cases_named(noun, unknown)} is "
            "unknown, as the time ran out."
        )
    return lines


def cases_named(noun: str, runs: Sequence[RunRow]) -> str:
    """Return a phrase such as "period 3" or "futures Low and High"."""
    names = [run["case_name"] or "" for run in runs]
    return f"{noun}{'s' if names[1:] else ''} {in_prose(names, NAMED)}"


def failure(noun: str, failing: Sequence[tuple[RunRow, Sequence[str]]]) -> str:
    """Say how a design fails in some cases, given each one's run and the rules that it breaks."""
    parts: dict[str, list[RunRow]] = {}
    for run, rules in failing:
        how = f"cannot keep {broken_flags(rules, run)}" if rules else "cannot reach every store"
        parts.setdefault(how, []).append(run)
    return ", and ".join(f"{how} in {cases_named(noun, runs)}" for how, runs in parts.items())


def difference(other: float, own: float) -> float:
    """Return by how much another cost is higher, or 0 if that is only rounding."""
    return other - own if abs(other - own) > _NOISE * max(abs(other), abs(own)) else 0.0


def share_of(part: float, whole: float, run: RunRow) -> str:
    """Return a sum with its percentage of a whole, such as "12.00 (3.4%)"."""
    return money(part, run) + (f" ({percent(100 * part / whole, 1)})" if whole else "")


def _gap(first: CaseRow, value: float) -> str:
    return at_most(100 * relative_gap(value, first["lower_bound"]))
