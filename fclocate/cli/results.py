"""Lays out runs and studies."""

import math
from collections.abc import Mapping
from itertools import groupby
from typing import TYPE_CHECKING, Any

import fclocate
from fclocate.cli import terminal
from fclocate.progress import counted
from fclocate.rules import UNKNOWN, rules_in_words
from fclocate.scenario import flag
from fclocate.solution import is_tight

if TYPE_CHECKING:
    import pandas as pd

    from fclocate import Run, RunDetails, Study

MONEY, AMOUNT, PERCENT = ",.2f", ",.10g", "z.3f"
SHOWN = 10


def show_frame(frame: "pd.DataFrame", formats: Mapping[str, str]) -> None:
    headings = {name.replace("_pct", " %").replace("_", " "): f for name, f in formats.items()}
    if len(frame):
        terminal.show()
        terminal.show_table(headings, [frame[list(formats)].itertuples(index=False)])


def show_study(study: "Study", as_json: bool) -> None:
    if as_json:
        terminal.show_json([vars(run) for run in study.runs])
        return
    if len({run.scenario for run in study.runs}) > 1:
        show_runs(study.runs, as_json=False)
        _show_regrets(study.plan_regrets)
    elif len(study.scale_ranges):
        formats = {"from_scale": ".6g", "to_scale": ".6g", "open_sites": ","}
        formats |= {"unscaled_fixed_cost": MONEY, "transport_cost": MONEY, "run_id": "d"}
        show_frame(study.scale_ranges, formats)
        if not study.scale_ranges["is_proven"].all():
            terminal.show(
                "\nNot proven: these are the best networks found. The exact ranges need the "
                "default --mip-gap, and time for every proof."
            )
    elif len({(run.aggregation, run.fixed_cost_scale) for run in study.runs}) < len(study.runs):
        _show_gaps_by_k(study.gaps_by_k)
    else:
        _show_table_3(study)
    _show_verdict(study)
    if gaps := [_gap(run) for run in study.runs if run.status == "feasible"]:
        terminal.show(
            f"\nNot proven optimal: {counted(len(gaps), 'run')}. The best plan of each model costs "
            f"at most {_rounded_up(max(gaps))} less."
        )


def _show_regrets(regrets: "pd.DataFrame") -> None:
    safest = regrets.groupby("fixed_cost_scale").head(SHOWN)
    names = {"fixed_cost_scale": "scale", "best_scenarios": "best in", "broken_scenarios": "breaks"}
    names["unknown_scenarios"] = "unknown"
    safest = safest.assign(sites=safest["sites"].map(", ".join)).rename(columns=names)
    formats = {"scale": "g", "run_id": "d", "best in": ",", "breaks": ","}
    formats |= {"unknown": ","} if regrets["unknown_scenarios"].any() else {}
    show_frame(safest, formats | {"worst_regret_pct": PERCENT, "sites": ""})
    if not regrets["is_proven"].all():
        terminal.show("\nSome regrets are not proven. A longer --time-limit may settle them.")
    terminal.show("\nSee also fclocate.plan_regrets and fclocate.site_frequencies.")


def _show_gaps_by_k(gaps: "pd.DataFrame") -> None:
    def note(row: Any) -> str:
        marks = [rules_in_words(False)] * bool(row.broken_seeds)
        marks += [rules_in_words(None)] * bool(row.unknown_seeds)
        return "; ".join(marks + ["fewer did better"] * bool(row.is_paradox))

    marked = gaps.assign(note=[note(row) for row in gaps.itertuples()])
    formats = {"scale": "g", "aggregation": "", "k": ",", "seeds": "d"}
    formats |= dict.fromkeys(("mean_gap_pct", "min_gap_pct", "max_gap_pct"), PERCENT)
    show_frame(marked.rename(columns={"fixed_cost_scale": "scale"}), formats | {"note": ""})


def _show_table_3(study: "Study") -> None:
    compared = study.comparisons.set_index("run_id").to_dict("index")

    def row(run: "Run") -> tuple[Any, ...]:
        against = compared.get(run.run_id, {})
        return (
            run.fixed_cost_scale,
            run.aggregation,
            run.total_cost,
            against.get("gap_pct"),
            run.open_sites,
            against.get("misallocated_stores"),
            run.solve_seconds,
            standing(run),
            run.run_id,
        )

    columns = {"scale": "g", "aggregation": "", "total cost": MONEY, "gap %": PERCENT}
    columns |= {"sites": ",", "misalloc.": ",", "secs": ".2f", "status": "", "run": "d"}
    scales = groupby(study.runs, lambda run: run.fixed_cost_scale)
    terminal.show_table(columns, (map(row, runs) for _, runs in scales))


def _show_verdict(study: "Study") -> None:
    compared = study.comparisons
    if not len(compared):
        return
    terminal.show()
    kept = compared[compared["keeps_rules"].eq(True)]
    is_proven = all(
        map(is_tight, compared["baseline_lower_bound"], compared["baseline_total_cost"])
    )
    if len(kept):
        worst = kept.groupby("aggregation", sort=False)["gap_pct"].max()
        losses = ", ".join(f"{gap:z.3f}% by {name}" for name, gap in worst.items())
        where = "" if len(kept) == len(compared) else ", where it keeps the rules"
        against = "" if is_proven else " against the best plans found"
        terminal.show(f"Aggregating loses at most {losses}{against}{where}.")
    for doubt in study.gap_doubts.values():
        terminal.show(doubt)
    if broken := compared["keeps_rules"].eq(False).sum():
        terminal.show(
            f"{broken} of these runs break a rule for the real stores, so a low cost is no merit "
            "in them: see `show`."
        )
    if unknown := compared["keeps_rules"].isna().sum():
        terminal.show(f"For {unknown} the time ran out before it was known if they keep the rules.")
    if not is_proven:
        terminal.show("Some gaps are against a baseline that is not proven optimal.")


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
    columns |= {"total cost": MONEY, "sites": ",", "status": ""}
    names = ["run_id", "revision", "scenario", "aggregation", "fixed_cost_scale"]
    names += ["total_cost", "open_sites"]
    rows = [[*(getattr(run, name) for name in names), standing(run)] for run in runs]
    terminal.show_table(columns, [rows])


def show_run(run_id: int, as_json: bool, database: str | None) -> None:
    details = fclocate.show(run_id, database=database)
    run = details.run
    if as_json:
        terminal.show_json(vars(run))
        return
    outdated = "" if run.is_current else ", since replaced"
    grouping = f"{run.k:,} clusters by {run.aggregation}" if run.k else "no aggregation"
    terminal.show(
        f"Run {run.run_id} of '{run.dataset}' (revision {run.revision}{outdated}): {run.scenario}, "
        f"scale {run.fixed_cost_scale:g}, {grouping}"
    )
    if run.total_cost is None:
        terminal.show(f"{run.status}: {run.cause or 'no cause is stored; `solve` finds it.'}")
        return
    terminal.show(
        f"{standing(run)}: {counted(run.open_sites, 'site')}, total cost {run.total_cost:,.2f} "
        f"(fixed {run.fixed_cost:,.2f}, transport {run.transport_cost:,.2f})"
    )
    if run.lower_bound is not None:
        gap = _gap(run)

        terminal.show(
            f"Model cost {run.model_cost:,.2f}, bound {run.lower_bound:,.2f} ({gap:z.4%} below); "
            f"{run.solve_seconds:.2f} s on {run.solver}, {run.model_rows:,} rows, "
            f"{run.model_columns:,} columns, {counted(run.nodes, 'node')}"
        )
    if run.status == "feasible" and run.kind == "solve":
        terminal.show(not_proven(run))
    for line in caveats(run):
        terminal.show(line)
    costs = {"fixed_cost": MONEY, "transport_cost": MONEY}
    show_frame(
        details.open_sites,
        {"candidate_id": "", "name": "", "stores": ",", "demand": AMOUNT} | costs,
    )
    if details.comparison:
        _show_comparison(details)


def not_proven(run: "Run") -> str:
    whose = "the aggregated model's best plan" if run.k else "the best plan"
    return f"Not proven optimal: {whose} costs at most {_rounded_up(_gap(run))} less than this one."


def _gap(run: "Run") -> float:
    return (
        1 - run.lower_bound / run.model_cost
        if run.model_cost and run.lower_bound is not None
        else 0.0
    )


def _rounded_up(share: float) -> str:
    return f"{math.ceil(share * 1e4) / 1e4:.2%}"


def _show_comparison(details: "RunDetails") -> None:
    against = details.comparison
    gap = "more" if against["gap_pct"] is None else f"{against['gap_pct']:+z.3f}%"
    is_proven = is_tight(against["baseline_lower_bound"], against["baseline_total_cost"])
    unproven = "" if is_proven else ", which is not proven optimal"
    gap += "" if against["keeps_rules"] else f" ({rules_in_words(against['keeps_rules'])})"
    terminal.show(
        f"\nAgainst unaggregated run {against['baseline_run_id']}{unproven}: cost {gap}, "
        f"{counted(against['misallocated_stores'], 'store')} misallocated."
    )
    if against["error_a"] is not None:
        terminal.show(
            f"True less modelled cost: {against['error_a']:z,.2f} (A, served from outside) + "
            f"{against['error_b']:z,.2f} (B, from inside) - {against['error_c']:z,.2f} (C, saved "
            "as stores choose for themselves)."
        )
    if against["loss_bound"] is not None:
        terminal.show(f"It loses {against['loss']:z,.2f} of at most {against['loss_bound']:,.2f}.")
    _show_municipalities(details.municipality_deltas)


def _show_municipalities(deltas: "pd.DataFrame") -> None:
    changed = deltas[deltas["misallocated_stores"] > 0]
    if (known := changed["delta_pct"].dropna()).size:
        terminal.show(
            f"Transport cost differs in {counted(len(changed), 'municipality', 'municipalities')}, "
            f"by {known.min():+.2f}% to {known.max():+.2f}%."
        )
    if changed["density_class"].notna().any():
        dense = deltas[deltas["density_class"].fillna("sparse") != "sparse"]
        misallocated, stores = (
            dense[n].sum() / deltas[n].sum() for n in ("misallocated_stores", "stores")
        )
        terminal.show(
            f"Municipalities with a dense area hold {misallocated:.0%} of the misallocated stores, "
            f"and {stores:.0%} of all stores."
        )
    names = {
        "municipality_code": "code",
        "misallocated_stores": "misalloc.",
        "density_class": "density",
    }
    formats = {"code": "", "name": "", "density": "", "stores": ",", "misalloc.": ","}
    show_frame(
        changed.head(SHOWN).rename(columns=names), formats | {"delta": "+,.2f", "delta_pct": "+.2f"}
    )
