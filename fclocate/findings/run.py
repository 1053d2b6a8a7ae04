"""Describes one run: its title, its answer, its figures and its settings."""

from collections.abc import Sequence
from decimal import Decimal

from fclocate.findings.co2 import emits
from fclocate.findings.costs import cost_split, lines_of, unmet, unmet_column
from fclocate.findings.proof import part_of, proof, scope, standing, unproven
from fclocate.findings.rows import ChangeFromTodayRow, OpenSiteRow, RunRow, SavingRow, not_null
from fclocate.findings.saving import against_today, assumed
from fclocate.findings.sites import idle_under_stock, site_names
from fclocate.findings.supply import has_any
from fclocate.findings.tables import TextTable, labelled, table
from fclocate.findings.units import (
    at_scale,
    distance,
    minutes,
    money,
    of_co2,
    quantity,
    service_reach,
)
from fclocate.network.solution import OF_A_CASE
from fclocate.network.units import unit_of
from fclocate.words import counted, percent

UNMERGED = "no aggregation"
_UNITS = {
    "co2": " kg for a unit and a {}",
    "max_co2": " kg",
    "carbon_price": " a tonne",
}  # of some settings


def title(run: RunRow) -> str:
    """Return the line that heads a run: its number, dataset, revision, scenario and kind."""
    outdated = "" if run["is_current"] else ", since replaced"
    if run["superseded_by"]:
        outdated += f", superseded by run {run['superseded_by']}"
    which = f"Run {run['run_id']} of '{run['dataset']}' (revision {run['revision']}{outdated})"
    kind = "" if _kind(run) == UNMERGED else f", {_kind(run)}"
    return f"{which}: {question(run)}{kind}"


def question(run: RunRow) -> str:
    """Return the name of the run's scenario, with its fixed-cost scale where that matters."""
    return run["scenario"] + at_scale(run)


def grouping(run: RunRow) -> str:
    """Return a short label for a run, such as "kmeans (20)" or "alternative, run 7".

    It tells the run from others of its scenario and scale: by its aggregation or, for a given
    network or an alternative, by its kind and its number.
    """
    if run["kind"] in ("evaluate", "alternative"):
        return f"{_kind(run)}, run {run['run_id']}"
    return _kind(run)


def _kind(run: RunRow) -> str:
    """Return what sort of run it is, such as "given network" or "kmeans (20, seed 1)"."""
    if run["kind"] == "evaluate":
        return "today's network" if run["is_today"] else "given network"
    if run["kind"] == "alternative":
        return "alternative"
    if run["kind"] in OF_A_CASE:
        return part_of(run)
    if not run["k"]:
        return UNMERGED
    seed = f", seed {run['seed']:.0f}" if run["seed"] else ""
    return f"{run['aggregation']} ({run['k']:,.0f}{seed})"


def answer(
    run: RunRow,
    sites: Sequence[OpenSiteRow],
    saving: SavingRow | None,
    changes: Sequence[ChangeFromTodayRow],
) -> list[list[str]]:
    """Return the run's result as paragraphs of sentences: any saving, the sites, the figures.

    A run without a plan gets one sentence, with the cause.
    """
    if run["total_cost"] is None:
        return [[f"{run['status']}: {run['cause'] or 'no cause is stored; `solve` finds it.'}"]]
    is_advice = run["kind"] in ("solve", "frontier") and not changes and run["keeps_rules"]
    opening = f"{'Open' if is_advice else 'This network has'} {counted(len(sites), 'site')}"
    named = site_names(run, sites)
    if not sites:
        is_direct = has_any(run, "direct_flows")
        named = "all goods go straight from the sources" if is_direct else "nothing is delivered"
    chief_figure, *other_figures = figures(run)
    paragraphs = [
        *against_today(run, saving, changes),
        [f"{opening}: {named}.", chief_figure, *unmet(run), *idle_under_stock(run, sites)],
        [
            *other_figures,
            *cost_split(run),
            *emits(run),
            *chosen_parts(run),
            *unproven(run),
            *_chosen_with_others(run),
            *scope(run),
        ],
    ]
    return [paragraph for paragraph in paragraphs if paragraph]


def figures(run: RunRow) -> list[str]:
    """Return sentences on the run's cost, distances, times and coverage.

    The figure that was optimised comes first, with what is proven of it.
    """
    lines = []
    if run["is_priced"]:
        lines.append(f"The total cost is {money(not_null(run['total_cost']), run)}{assumed(run)}")
    if run["mean_distance_km"] is not None:
        lines.append(f"The mean distance to a store is {distance(run['mean_distance_km'], run)}")
        farthest = distance(not_null(run["longest_distance_km"]), run)
        start = "where it is served" if has_any(run, "direct_flows") else "its site"
        lines.append(f"The farthest store is {farthest} from {start}")
    if run["mean_minutes"] is not None:
        mean, longest = minutes(run["mean_minutes"]), minutes(not_null(run["longest_minutes"]))
        lines.append(f"The mean journey takes {mean}, and the longest {longest}")
    if run["covered_pct"] is not None:
        within = f"It serves {percent(run['covered_pct'])} of demand within {service_reach(run)}"
        if run["objective"] == "coverage":
            units = quantity(not_null(run["objective_value"]), run, "units")
            lines.insert(0, f"{within} ({units})")
        else:
            lines.append(within)
    if run["objective"] == "sites" and run["kind"] != "evaluate" and run["keeps_rules"]:
        lines.insert(0, "That is the fewest found that keep the rules")
    first, *others = lines or ["There is no demand"]
    return [f"{first}{proof(run)}.", *(f"{line}." for line in others)]


def _chosen_with_others(run: RunRow) -> list[str]:
    """Return a note that a run's design was not chosen for its own period or future alone."""
    if run["kind"] == "hedge":
        return ["Its design was chosen for all the hedge's futures together: see fclocate.hedges."]
    if run["kind"] != "roadmap":
        return []
    lines = ["Its design was chosen together with the other periods': see fclocate.roadmaps."]
    if run["change_cost"]:
        lines.append("It pays only for the sites that open or close in this period.")
    return lines


def chosen_parts(run: RunRow) -> list[str]:
    """Return a note that the solver chose sizes or sources for a user-given network, or else []."""
    parts = []
    if has_any(run, "sizes"):
        parts.append("any size that was not given")
    if has_any(run, "source_fixed_costs"):
        parts.append("which sources to pay for" + (" unless --run gave them" if parts else ""))
    if run["is_design_given"] is not False or not parts:
        return []
    return [f"Beside the flows, this run chose {' and '.join(parts)}, to suit this scenario."]


def facts(run: RunRow) -> dict[str, str]:
    """Return the run's costs and distances as a dict from label to formatted value."""
    lines = lines_of(run) if run["is_priced"] else {}
    if "transport" in lines:
        lines = {f"{name} cost": cost for name, cost in lines.items()}
    shown = {**run, **lines, "unmet_demand": run["unmet_demand"] or None}
    labels = {"unmet_demand": "unmet demand"}
    if run["covered_pct"] is not None:
        labels["covered_pct"] = f"% within {service_reach(run)}"
    columns = ["total_cost", *lines] if lines else []
    columns += ["unmet_demand", "open_sites", "mean_distance_km", "longest_distance_km"]
    columns += ["mean_minutes", "longest_minutes", "covered_pct"]
    emitted = {} if run["co2_kg"] is None else {"CO2": of_co2(run["co2_kg"])}
    return labelled(shown, columns, run, **labels) | emitted


def solver_facts(run: RunRow) -> dict[str, str]:
    """Return the run's number and status as a dict from label to value."""
    status = "aggregated model" if run["k"] else "status"
    return {"run": str(run["run_id"]), status: standing(run)}


def settings(run: RunRow) -> dict[str, str]:
    """Return the run's settings, and any scale of its fixed costs, as a dict from label to text."""
    texts, unit = {}, unit_of(run["settings"])
    for name, value in run["settings"].items():
        if name == "bands":
            value = [
                f"to {distance(km, run) if km else 'any distance'}: "
                f"{cost:g} + {rate * unit.km:g} a {unit.one}"
                for km, cost, rate in value
            ]
        if isinstance(value, bool):
            value = "yes"
        elif name.endswith("growth"):
            value = f"{100 * value:+g}%"
        elif isinstance(value, float | int):
            value = f"{Decimal(f'{value:.12g}'):,f}"
        if "miles" in run["settings"] and name.endswith(("rate", "distance")):
            value += " a mile" if name.endswith("rate") else " miles"
        if name in _UNITS:
            value += _UNITS[name].format(unit.one)
        texts[name.replace("_", " ").replace("co2", "CO2")] = (
            "; ".join(value) if isinstance(value, list) else value
        )
    if run["fixed_cost_scale"] != 1 and run["is_priced"]:
        texts["fixed costs times"] = f"{run['fixed_cost_scale']:g}"
    return texts


def run_table(runs: Sequence[RunRow]) -> TextTable:
    """Return a table with one line for each run. Only costs that are in money are shown."""
    rows = [
        {
            **run,
            "status": standing(run),
            "total_cost": run["total_cost"] if run["is_priced"] else None,
        }
        for run in runs
    ]
    columns = ["run_id", "revision", "scenario", "aggregation", "fixed_cost_scale"]
    columns += ["total_cost", *unmet_column(runs), "co2_kg", "mean_distance_km"]
    columns += ["open_sites", "status"]
    return table(rows, columns, runs[-1] if runs else None)
