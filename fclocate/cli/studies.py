"""Lays out a study."""

from itertools import groupby
from typing import TYPE_CHECKING, Any

from fclocate.cli import terminal
from fclocate.cli.results import (
    KM,
    MONEY,
    PERCENT,
    SHOWN,
    model_gap,
    rounded_up,
    show_frame,
    show_runs,
    show_scope,
    standing,
)
from fclocate.progress import counted
from fclocate.rules import rules_in_words

if TYPE_CHECKING:
    import pandas as pd

    from fclocate import Run, Study


def show_study(study: "Study", as_json: bool) -> None:
    if as_json:
        terminal.show_json([vars(run) for run in study.runs])
        return
    if len({run.scenario for run in study.runs}) > 1:
        show_runs(study.runs, as_json=False)
        if len(study.plan_regrets):
            _show_regrets(study.plan_regrets)
    elif len(study.scale_ranges):
        formats = {"from_scale": ".6g", "to_scale": ".6g", "open_sites": ","}
        formats |= {"unscaled_fixed_cost": MONEY, "transport_cost": MONEY}
        formats |= {"change_cost": MONEY} if study.scale_ranges["change_cost"].any() else {}
        show_frame(study.scale_ranges, formats | {"run_id": "d"})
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
    if unproven := [run for run in study.runs if run.status == "feasible"]:
        told = f"\nNot proven optimal: {counted(len(unproven), 'run')}."
        if all(run.objective == "cost" for run in unproven):
            gap = rounded_up(max(map(model_gap, unproven)))
            told += f" The best plan of each model costs at most {gap} less."
        terminal.show(told)
    show_scope(study.runs[0])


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

    measure, heading = "total_cost", {"total cost": MONEY}
    if study.runs[0].objective == "coverage":
        measure, heading = "objective_value", {"demand covered": ",.10g"}
    elif not study.runs[0].is_priced:
        measure, heading = "mean_distance_km", {"mean km": KM}

    def row(run: "Run") -> tuple[Any, ...]:
        against = compared.get(run.run_id, {})
        return (
            run.fixed_cost_scale,
            run.aggregation,
            getattr(run, measure),
            against.get("gap_pct"),
            run.open_sites,
            against.get("misallocated_stores"),
            run.solve_seconds,
            standing(run),
            run.run_id,
        )

    columns = {"scale": "g", "aggregation": "", **heading, "gap %": PERCENT}
    columns |= {"sites": ",", "misalloc.": ",", "secs": ".2f", "status": "", "run": "d"}
    scales = groupby(study.runs, lambda run: run.fixed_cost_scale)
    terminal.show_table(columns, (map(row, runs) for _, runs in scales))


def _show_verdict(study: "Study") -> None:
    compared = study.comparisons
    if not len(compared):
        return
    terminal.show()
    kept = compared[compared["keeps_rules"].eq(True)]
    is_proven = compared["is_baseline_proven"].all()
    if len(kept):
        worst = kept.groupby("aggregation", sort=False)["gap_pct"].max()
        losses = ", ".join(f"{gap:z.3f}% by {name}" for name, gap in worst.items())
        where = "" if len(kept) == len(compared) else ", where it keeps the rules"
        against = "" if is_proven else " against the best plans found"
        units = {("coverage",): ", in demand covered", ("sites",): ", in sites"}
        unit = units.get(tuple(kept["objective"].unique()), "")
        terminal.show(f"Aggregating loses at most {losses}{unit}{against}{where}.")
        if len(study.scale_ranges):
            terminal.show("That is at one scale in each range. At others it may lose more.")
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
