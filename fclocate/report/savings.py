"""A run against today's network, in words: the same in the terminal and in the report."""

from collections.abc import Mapping, Sequence
from typing import Any

from fclocate.progress import counted, in_prose
from fclocate.rules import UNKNOWN
from fclocate.scenario import flag

_Row = Mapping[Any, Any]
_SITES_NAMED = 6


def saving_in_words(saving: _Row) -> list[str]:
    """From a row of the view `savings`: the saving, then its split, then what weakens it."""
    return [_headline(saving), _split(saving), *_coverage(saving), *_caveats(saving)]


def changes_in_words(changes: Sequence[_Row]) -> str:
    """From a run's rows of `changes_from_today`."""
    names: dict[str, list[str]] = {"opened": [], "closed": [], "kept": []}
    for site in changes:
        name = site["name"] if isinstance(site["name"], str) else site["candidate_id"]
        names[site["change"]].append(name)
    kept = counted(len(names["kept"]), "site")
    moves = [
        f"{verb} {in_prose(names[change], _SITES_NAMED)}"
        for change, verb in (("opened", "opens"), ("closed", "closes"))
        if names[change]
    ]
    return f"It {', '.join(moves)}, and keeps {kept}." if moves else f"It keeps today's {kept}."


def _amount(saving: _Row, cost: float) -> str:
    """Without a rate, costs are demand × km, which go with the mean distance."""
    if saving["is_priced"]:
        return f"{abs(cost):,.2f}"
    known = "today_" if saving["today_cost"] else ""
    whole = saving["today_cost"] or saving["total_cost"] or 1.0
    return f"{abs(cost) / whole * (saving[f'{known}mean_distance_km'] or 0):,.2f} km"


def _is_nothing(saving: _Row, cost: float) -> bool:
    return bool(abs(cost) <= 1e-10 * saving["today_cost"])


def _headline(saving: _Row) -> str:
    today, saved = _amount(saving, saving["today_cost"]), saving["saving"]
    today += "" if saving["is_priced"] else " of mean distance"
    if saving["is_today"]:
        return f"This is the network as it runs today, at {today}."
    if _is_nothing(saving, saved):
        return f"This plan saves nothing against today's {today}."
    share = f" ({abs(saving['saving_pct']):.1f}%)" if saving["today_cost"] else ""
    if saved > 0:
        return f"This plan saves {_amount(saving, saved)}{share} against today's {today}."
    return f"This plan adds {_amount(saving, saved)}{share} to today's {today}."


def _split(saving: _Row) -> str:
    def effect(cost: float) -> str:
        if _is_nothing(saving, cost):
            return "save nothing"
        return f"{'save' if cost > 0 else 'add'} {_amount(saving, cost)}"

    if not saving["stores_name_sites"]:
        return (
            "No store names a current_site, so today's sites are taken to serve them as cheaply as "
            "the rules allow, and reassigning alone would save nothing."
        )
    alone = f"Reassigning stores alone would {effect(saving['reassignment_saving'])}"
    if saving["is_today"]:
        return f"{alone}."
    return f"{alone}, and changing sites would then {effect(saving['site_saving'])}."


def _coverage(saving: _Row) -> list[str]:
    before, after = saving["today_covered_pct"], saving["covered_pct"]
    if before is None or saving["is_today"]:
        return []
    return [f"The demand within --service-km goes from {before:.1f}% to {after:.1f}%."]


def _caveats(saving: _Row) -> list[str]:
    def broken(violations: _Row) -> str:
        return in_prose([flag(rule) for rule in violations if rule != UNKNOWN], _SITES_NAMED)

    lines = []
    if not saving["is_today"] and (rules := broken(saving["today_violations"])):
        lines.append(f"Today's network breaks {rules}, and is costed as it is.")
    if not saving["is_today"] and not saving["keeps_rules"]:
        keeps = "may not keep" if saving["keeps_rules"] is None else "does not keep"
        lines.append(f"This plan {keeps} the rules, so a saving is no merit in it.")
    if saving["stores_name_sites"] and (rules := broken(saving["reassigned_violations"])):
        lines.append(
            "Today's sites cannot keep the rules however the stores are reassigned. That figure "
            f"has each store at its cheapest site, which would still break {rules}."
        )
    if not saving["is_reassignment_proven"]:
        lines.append(
            "The time ran out before the cheapest way to serve the stores from today's sites was "
            "proven. A longer --time-limit may settle it."
        )
    return lines
