"""One run, in words. A run is a row of the view `runs`."""

from collections.abc import Sequence

from fclocate.findings.proof import proof, scope, standing, unproven
from fclocate.findings.saving import against_today, assumed
from fclocate.findings.sites import site_names
from fclocate.findings.tables import Row, Table, labelled, table
from fclocate.findings.units import at_scale, distance, minutes, service_reach
from fclocate.network.units import unit_of
from fclocate.words import amount, counted, percent

_PARTS = {"change_cost": "changes, in fixed", "inbound_cost": "inbound, in transport"}


def title(run: Row) -> str:
    outdated = "" if run["is_current"] else ", since replaced"
    which = f"Run {run['run_id']} of '{run['dataset']}' (revision {run['revision']}{outdated})"
    return f"{which}: {question(run)}, {_kind(run)}"


def question(run: Row) -> str:
    """What was asked: the scenario and, where it matters, the scale."""
    return str(run["scenario"]) + at_scale(run)


def grouping(run: Row) -> str:
    """What tells a run from the others of its scenario and scale."""
    is_one_of_many = run["kind"] in ("evaluate", "alternative")
    return _kind(run) + f", run {run['run_id']}" * is_one_of_many


def _kind(run: Row) -> str:
    if run["kind"] == "evaluate":
        return "today's network" if run["is_today"] else "given network"
    if run["kind"] == "alternative":
        return "alternative"
    if not run["k"]:
        return "no aggregation"
    seed = f", seed {run['seed']:.0f}" if run["seed"] else ""
    return f"{run['aggregation']} ({run['k']:,.0f}{seed})"


def answer(run: Row, sites: Sequence[Row], saving: Row, changes: Sequence[Row]) -> list[list[str]]:
    """Paragraphs of sentences, the chief one first. The other rows are those of the run's views."""
    if run["total_cost"] is None:
        return [[f"{run['status']}: {run['cause'] or 'no cause is stored; `solve` finds it.'}"]]
    is_advice = run["kind"] in ("solve", "frontier") and not changes and run["keeps_rules"]
    opening = f"{'Open' if is_advice else 'This network has'} {counted(len(sites), 'site')}"
    named = site_names(run, sites) or "all goods go straight from the sources"
    paragraphs = [
        *against_today(run, saving, changes),
        [f"{opening}: {named}.", figures(run)[0]],
        [*figures(run)[1:], *_parts(run), *unproven(run), *scope(run)],
    ]
    return [paragraph for paragraph in paragraphs if paragraph]


def figures(run: Row) -> list[str]:
    """The run's figures in sentences. What was optimised comes first, with its proof."""
    lines = [f"The total cost is {run['total_cost']:,.2f}{assumed(run)}"] * run["is_priced"]
    if run["mean_distance_km"] is not None:
        lines.append(f"The mean distance to a store is {distance(run['mean_distance_km'], run)}")
        farthest = distance(run["longest_distance_km"], run)
        start = "where it is served" if run["has_chain"] else "its site"
        lines.append(f"The farthest store is {farthest} from {start}")
    if run["mean_minutes"] is not None:
        mean, longest = minutes(run["mean_minutes"]), minutes(run["longest_minutes"])
        lines.append(f"The mean journey takes {mean}, and the longest {longest}")
    if run["covered_pct"] is not None:
        within = f"It serves {percent(run['covered_pct'])} of demand within {service_reach(run)}"
        if run["objective"] == "coverage":
            lines.insert(0, f"{within} ({amount(run['objective_value'])} units)")
        else:
            lines.append(within)
    if run["objective"] == "sites" and run["kind"] != "evaluate" and run["keeps_rules"]:
        lines.insert(0, "That is the fewest found that keep the rules")
    first, *others = lines or ["There is no demand"]
    return [f"{first}{proof(run)}.", *(f"{line}." for line in others)]


def _parts(run: Row) -> list[str]:
    fixed, transport = f"{run['fixed_cost']:,.2f}", f"{run['transport_cost']:,.2f}"
    fixed += f" with {run['change_cost']:,.2f} for changes" if run["change_cost"] else ""
    transport += f" with {run['inbound_cost']:,.2f} inbound" if run["inbound_cost"] else ""
    return [f"Fixed costs are {fixed}, and transport is {transport}."] if run["is_priced"] else []


def facts(run: Row) -> dict[str, str]:
    """The same figures, each under a label."""
    shown = {**run, "status": standing(run)} | {part: run[part] or None for part in _PARTS}
    labels = _PARTS | {"status": "aggregated model" if run["k"] else "status"}
    if run["covered_pct"] is not None:
        labels["covered_pct"] = f"% within {service_reach(run)}"
    columns = "total_cost fixed_cost change_cost transport_cost inbound_cost " * run["is_priced"]
    columns += "open_sites mean_distance_km longest_distance_km mean_minutes longest_minutes"
    columns += " covered_pct status run_id"
    return labelled(shown, columns, run, **labels)


def settings(run: Row) -> dict[str, str]:
    told, unit = {"name": run["scenario"]}, unit_of(run["settings"])
    for name, value in run["settings"].items():
        if name == "bands":
            value = [
                f"to {distance(km, run) if km else 'any distance'}: "
                f"{cost:g} + {rate * unit.km:g} a {unit.one}"
                for km, cost, rate in value
            ]
        text = "; ".join(value) if isinstance(value, list) else str(value).removesuffix(".0")
        told[name.replace("_", " ")] = text
    return told


def run_table(runs: Sequence[Row]) -> Table:
    rows = [{**run, "status": standing(run)} for run in runs]
    rows = [row if row["is_priced"] else row | {"total_cost": None} for row in rows]
    asked = "run_id revision scenario aggregation fixed_cost_scale"
    return table(
        rows, f"{asked} total_cost mean_distance_km open_sites status", runs[-1] if runs else None
    )
