"""Lays out runs."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from fclocate.cli import terminal
from fclocate.progress import counted
from fclocate.report.savings import changes_in_words, saving_in_words
from fclocate.rules import UNKNOWN, rules_in_words
from fclocate.scenario import flag
from fclocate.solution import relative_gap

if TYPE_CHECKING:
    import pandas as pd

    from fclocate import Run

MONEY, AMOUNT, PERCENT, KM = ",.2f", ",.10g", "z.3f", "z,.2f"
SHOWN = 10
_HEADINGS = {
    "municipality_code": "code",
    "misallocated_stores": "misalloc.",
    "density_class": "density",
    "mean_distance_km": "mean km",
    "reassignment_saving": "by reassigning",
    "site_saving": "by changing sites",
}


def show_frame(frame: "pd.DataFrame", formats: Mapping[str, str]) -> None:
    show_rows(frame[list(formats)].to_dict("records"), formats)


def show_rows(rows: list[Any], formats: Mapping[str, str]) -> None:
    if rows:
        headings = {
            _HEADINGS.get(name, name.replace("_pct", " %").replace("_", " ")): spec
            for name, spec in formats.items()
        }
        terminal.show()
        terminal.show_table(headings, [[[row[name] for name in formats] for row in rows]])


def standing(run: "Run") -> str:
    """Its status, unless the real stores fare worse than that says."""
    is_in_order = run.total_cost is None or run.keeps_rules
    return run.status if is_in_order else rules_in_words(run.keeps_rules)


def caveats(run: "Run") -> list[str]:
    """The rules that it breaks, and what is unknown of its rules and its cost."""
    lines = []
    for rule, amounts in (run.violations or {}).items():
        if rule == UNKNOWN:
            lines += [
                f"Whether these sites can keep {flag(limit)} is unknown: the time ran out, and the "
                f"best flows found miss it by {missed:,.6g}. Raise --time-limit."
                for limit, missed in amounts.items()
            ]
        elif list(amounts) == ["sites"]:  # a rule on which sites open
            is_count = rule.endswith("_sites") and run.settings.get("site_count")
            named = flag("site_count" if is_count else rule)
            lines.append(f"The open sites break {named}, by {counted(amounts['sites'], 'site')}.")
        else:
            sizes = ", ".join(f"{name.replace('_', ' ')} {n:,.6g}" for name, n in amounts.items())
            lines.append(f"The real stores break {flag(rule)}: {sizes}")
    is_own_search = run.kind != "evaluate" and not run.k  # its bound then says as much
    if run.is_cost_proven is False and run.keeps_rules and not is_own_search:
        lines.append("The cost is not proven: these sites may serve the stores for less.")
    return lines


def show_runs(runs: list["Run"], as_json: bool) -> None:
    if as_json:
        terminal.show_json([vars(run) for run in runs])
        return
    columns = {"run": "d", "revision": "d", "scenario": "", "aggregation": "", "scale": "g"}
    columns |= {"total cost": MONEY, "mean km": KM, "sites": ",", "status": ""}
    names = ["run_id", "revision", "scenario", "aggregation", "fixed_cost_scale"]
    rows = [
        [
            *(getattr(run, name) for name in names),
            run.total_cost if run.is_priced else None,
            *(run.mean_distance_km, run.open_sites, standing(run)),
        ]
        for run in runs
    ]
    terminal.show_table(columns, [rows])


def show_run(run_id: int, as_json: bool, database: str | None) -> None:
    from fclocate.workflows.show import run_rows

    rows = run_rows(run_id, database, SHOWN)
    run, changes = rows.run, rows.changes_from_today
    if as_json:
        terminal.show_json(vars(run))
        return
    outdated = "" if run.is_current else ", since replaced"
    grouping = f"{run.k:,} clusters by {run.aggregation}" if run.k else "no aggregation"
    scale = f"scale {run.fixed_cost_scale:g}, " * run.is_priced
    terminal.show(
        f"Run {run.run_id} of '{run.dataset}' (revision {run.revision}{outdated}): {run.scenario}, "
        f"{scale}{grouping}"
    )
    if run.total_cost is None:
        terminal.show(f"{run.status}: {run.cause or 'no cause is stored; `solve` finds it.'}")
        return
    today = saving_in_words(rows.saving) if rows.saving else []
    if changes and not run.is_today:
        today.insert(1, changes_in_words(changes))
    for line in [*today, *_headlines(run), *unproven(run), *caveats(run)]:
        terminal.show(line)
    show_scope(run)
    _show_sites(rows.open_sites, changes, run.is_priced)
    _show_sources(rows.inbound_flows)
    _show_savings(run, rows.municipality_savings)
    if rows.comparison:
        _show_comparison(run, rows.comparison)
        _show_municipalities(rows.municipality_deltas)


def _headlines(run: "Run") -> list[str]:
    facts = []
    if run.is_priced:
        fixed, transport = f"fixed {run.fixed_cost:,.2f}", f"transport {run.transport_cost:,.2f}"
        fixed += f" with {run.change_cost:,.2f} for changes" if run.change_cost else ""
        transport += f" with {run.inbound_cost:,.2f} inbound" if run.inbound_cost else ""
        facts.append(f"total cost {run.total_cost:,.2f} ({fixed}, {transport})")
    if run.mean_distance_km is not None:
        longest = f"longest {run.longest_distance_km:{KM}} km"
        facts.append(f"mean distance {run.mean_distance_km:{KM}} km, {longest}")
    if run.covered_pct is not None:
        covered = f"{run.covered_pct:.2f}% of demand within {run.settings['service_km']:g} km"
        if run.objective == "coverage":
            facts.insert(0, f"{covered} ({run.objective_value:{AMOUNT}} units)")
        else:
            facts.append(covered)
    lines = [", ".join([f"{standing(run)}: {counted(run.open_sites, 'site')}", *facts[:1]])]
    if rest := "; ".join(facts[1:]):
        lines.append(rest[0].upper() + rest[1:])
    if run.is_priced and run.lower_bound is not None:
        lines.append(
            f"Model cost {run.model_cost:,.2f}, bound {run.lower_bound:,.2f} "
            f"({model_gap(run):z.4%} below); {run.solve_seconds:.2f} s on {run.solver}, "
            f"{run.model_rows:,} rows, {run.model_columns:,} columns, {counted(run.nodes, 'node')}"
        )
    return lines


def _show_sites(opened: list[Any], changes: list[Any], is_priced: bool) -> None:
    """With those that close, each at its closing cost."""
    by_id = {site["candidate_id"]: site for site in changes}
    sites = [{"change": None} | by_id.get(site["candidate_id"], {}) | site for site in opened]
    sites += [
        dict.fromkeys(sites[0]) | site | {"fixed_cost": site["change_cost"], "demand": None}
        for site in changes
        if site["change"] == "closed"
    ]
    formats = {"candidate_id": "", "name": "", "region": "", "change": ""}
    formats |= {"lat": ".3f", "lon": ".3f", "stores": ",", "demand": AMOUNT}
    formats |= (
        {"fixed_cost": MONEY, "transport_cost": MONEY} if is_priced else {"mean_distance_km": KM}
    )
    filled = {name for site in sites for name, value in site.items() if value is not None}
    show_rows(sites, {name: spec for name, spec in formats.items() if name in filled})


def _show_sources(flows: list[Any]) -> None:
    sources: dict[str, list[Any]] = {}
    for flow in flows:
        sources.setdefault(flow["source_id"], []).append(flow)
    rows: list[dict[str, Any]] = [
        {"source_id": id, "sites": len(own), "ships": sum(flow["quantity"] for flow in own)}
        | {"inbound_cost": sum(flow["cost"] for flow in own)}
        for id, own in sources.items()
    ]
    rows.sort(key=lambda row: -row["ships"])
    show_rows(rows, {"source_id": "", "sites": ",", "ships": AMOUNT, "inbound_cost": MONEY})


def _show_savings(run: "Run", areas: list[Any]) -> None:
    moving = [area for area in areas if area["saving"] or area["reassignment_saving"]]
    if not any(area["municipality_code"] for area in moving):
        return
    what = "transport cost" if run.is_priced else "demand × km"
    terminal.show(f"\nWhere {what} moves most from today's (all: fclocate.municipality_savings):")
    formats = {"municipality_code": "", "name": "", "stores": ",", "today_cost": MONEY}
    amounts = ["reassignment_saving"]
    if not run.is_today:
        formats["moved_stores"], amounts = ",", ["saving", *amounts, "site_saving"]
    show_rows(moving, formats | dict.fromkeys(amounts, "z" + MONEY))


def show_scope(run: "Run") -> None:
    if run.proposed_candidates and run.kind != "evaluate":
        terminal.show(
            f"The choice, and any proof, is among {counted(run.proposed_candidates, 'candidate')} "
            "proposed from the stores."
        )


def unproven(run: "Run") -> list[str]:
    """How far from the best it can be, if it is not proven to be the best."""
    if run.kind == "evaluate" or run.total_cost is None:
        return []
    if run.status == "optimal":
        lesser = "is cheaper" if run.is_priced else "has shorter distances"
        tie = f"Not proven: that no equally good plan {lesser}. A long --time-limit may settle it."
        return [tie] * (run.is_tie_proven is False)
    whose = "the aggregated model's best plan" if run.k else "the best plan"
    gap, bound = rounded_up(model_gap(run)), run.objective_bound
    if run.objective == "cost":
        less = f"costs at most {gap} less" if run.is_priced else f"is at most {gap} shorter"
        return [f"Not proven optimal: {whose} {less} than this one."]
    if bound is None:
        return ["Not proven optimal in the aggregated model."]
    if run.objective == "sites":
        return [f"Not proven optimal: {whose} has at least {counted(int(bound), 'site')}."]
    return [f"Not proven optimal: {whose} covers at most {bound:{AMOUNT}} units."]


def model_gap(run: "Run") -> float:
    if run.model_cost is None or run.lower_bound is None:
        return 0.0
    return relative_gap(run.model_cost, run.lower_bound)


def rounded_up(share: float) -> str:
    return f"{math.ceil(share * 1e4) / 1e4:.2%}"


def _show_comparison(run: "Run", against: Mapping[str, Any]) -> None:
    gap = "more" if against["gap_pct"] is None else f"{against['gap_pct']:+z.3f}%"
    if run.objective == "coverage":
        gap = f"demand covered {-against['loss']:+z,.10g} ({-(against['gap_pct'] or 0):+z.3f}%)"
    elif run.objective == "sites":
        gap = f"sites {against['loss']:+z.0f}"
    else:
        gap = f"{'cost' if run.is_priced else 'mean distance'} {gap}"
    doubt = "" if against["is_baseline_proven"] else ", which is not proven optimal"
    gap += "" if against["keeps_rules"] else f" ({rules_in_words(against['keeps_rules'])})"
    terminal.show(
        f"\nAgainst unaggregated run {against['baseline_run_id']}{doubt}: {gap}, "
        f"{counted(against['misallocated_stores'], 'store')} misallocated."
    )
    if not run.is_priced:
        terminal.show("No --rate is given, so the costs below are in demand × km.")
    if against["error_a"] is not None:
        terminal.show(
            f"True less modelled cost: {against['error_a']:z,.2f} (A, served from outside) + "
            f"{against['error_b']:z,.2f} (B, from inside) - {against['error_c']:z,.2f} (C, saved "
            "as stores choose for themselves)."
        )
    if against["loss_bound"] is not None:
        terminal.show(f"It loses {against['loss']:z,.2f} of at most {against['loss_bound']:,.2f}.")


def _show_municipalities(deltas: list[Any]) -> None:
    changed = [row for row in deltas if row["misallocated_stores"]]
    if known := [row["delta_pct"] for row in changed if row["delta_pct"] is not None]:
        terminal.show(
            f"Transport cost differs in {counted(len(changed), 'municipality', 'municipalities')}, "
            f"by {min(known):+.2f}% to {max(known):+.2f}%."
        )
    if any(row["density_class"] for row in changed):
        dense = [row for row in deltas if row["density_class"] not in (None, "sparse")]
        misallocated, stores = (
            sum(row[name] for row in dense) / sum(row[name] for row in deltas)
            for name in ("misallocated_stores", "stores")
        )
        terminal.show(
            f"Municipalities with a dense area hold {misallocated:.0%} of the misallocated stores, "
            f"and {stores:.0%} of all stores."
        )
    formats = {"municipality_code": "", "name": "", "density_class": "", "stores": ","}
    formats |= {"misallocated_stores": ",", "delta": "+,.2f", "delta_pct": "+.2f"}
    show_rows(changed[:SHOWN], formats)
