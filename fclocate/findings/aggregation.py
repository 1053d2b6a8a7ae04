"""What merging the stores cost. A run here also has its columns of `comparisons`, if any."""

from collections.abc import Sequence

from fclocate.findings.proof import MARKS, standing
from fclocate.findings.run import grouping
from fclocate.findings.sites import with_area_names
from fclocate.findings.tables import Row, Table, table
from fclocate.findings.units import at_scale, measure
from fclocate.words import at_most, counted, in_prose, percent


def against_baseline(run: Row) -> str:
    change = "is higher" if run["gap_pct"] is None else f"{run['gap_pct']:+z.3f}%"
    if run["objective"] == "coverage":
        change = f"{-run['loss']:+z,.10g} ({-(run['gap_pct'] or 0):+z.3f}%)"
    elif run["objective"] == "sites":
        change = f"{run['loss']:+z.0f}"
    doubt = "" if run["is_baseline_proven"] else ", which is not proven optimal"
    mark = "" if run["keeps_rules"] else f" ({MARKS[run['keeps_rules']]})"
    return (
        f"Against unaggregated run {run['baseline_run_id']:.0f}{doubt}: {measure(run)} "
        f"{change}{mark}, {counted(run['misallocated_stores'], 'store')} misallocated."
    )


def difference(run: Row, deltas: Sequence[Row], *, is_largest: bool = False) -> list[str]:
    """Which run it is, what it loses, and where. `is_largest` is said of its loss."""
    which = "The largest loss is with" if is_largest else "This is"
    which += f" {grouping(run)}{at_scale(run)}."
    return [which, against_baseline(run), *where_it_differs(run, deltas)]


def errors(run: Row) -> list[str]:
    lines = []
    if run["error_a"] is not None:
        lines.append(
            f"True less modelled cost: {run['error_a']:z,.2f} (A, served from outside) + "
            f"{run['error_b']:z,.2f} (B, from inside) - {run['error_c']:z,.2f} (C, saved as stores "
            "choose for themselves)."
        )
    if run["loss_bound"] is not None:
        lines.append(f"It loses {run['loss']:z,.2f} of at most {run['loss_bound']:,.2f}.")
    return lines


def error_table(runs: Sequence[Row]) -> Table:
    rows = [
        {**r, "aggregation": marked(r), "error": r["total_cost"] - r["model_cost"]} for r in runs
    ]
    headings = {"error_a": "A", "error_b": "B", "error_c": "C", "loss_bound": "most it could lose"}
    if runs and runs[0]["objective"] != "cost":
        headings["loss"] = f"loss in {measure(runs[0])}"
    columns = "fixed_cost_scale aggregation error_a error_b error_c error loss loss_bound"
    return table(rows, columns, None, error="true less modelled", **headings)


def marked(run: Row) -> str:
    return grouping(run) + ("" if run["keeps_rules"] else f" ({MARKS[run['keeps_rules']]})")


def where_it_differs(run: Row, deltas: Sequence[Row]) -> list[str]:
    """Sentences on where the cost moves, from all of a run's `municipality_deltas`."""
    lines, changed = [], [row for row in deltas if _has_other_cost(row)]
    if named := [row for row in changed if row["municipality_code"] is not None]:
        areas = counted(len(named), "municipality", "municipalities")
        lines.append(f"Transport cost differs in {areas}, {_by_how_much(named)}.")
    if outside := [row for row in changed if row["municipality_code"] is None]:
        whose = " for the stores in no municipality," * (len(deltas) > 1)
        lines.append(f"Transport cost differs{whose} {_by_how_much(outside)}.")
    if changed and run["has_chain"]:
        lines.append(
            "A store's cost also moves with its site's size and supply, even if it stays there."
        )
    if any(row["density_class"] and row["misallocated_stores"] for row in deltas):
        dense = [row for row in deltas if row["density_class"] not in (None, "sparse")]
        misallocated, stores = (
            percent(100 * sum(row[name] for row in dense) / sum(row[name] for row in deltas), 0)
            for name in ("misallocated_stores", "stores")
        )
        lines.append(
            f"Municipalities with a dense area hold {misallocated} of the misallocated stores, and "
            f"{stores} of all stores."
        )
    return lines


def _by_how_much(areas: Sequence[Row]) -> str:
    """A cost that was zero has no percentage."""
    known = [area["delta_pct"] for area in areas if area["delta_pct"] is not None]
    ends = dict.fromkeys(f"{end(known):+.2f}%" for end in (min, max) if known)
    told = [f"by {' to '.join(ends)}"] * bool(known) + ["from zero"] * (len(known) < len(areas))
    return " or ".join(told)


def _has_other_cost(area: Row) -> bool:
    return bool(abs(area["delta"]) > 1e-9)


def moved_areas(deltas: Sequence[Row]) -> list[Row]:
    return [row for row in deltas if row["misallocated_stores"] or _has_other_cost(row)]


def delta_table(deltas: Sequence[Row]) -> Table:
    """The table of rows of `municipality_deltas`, or of `municipality_changes`."""
    columns = "municipality delta delta_pct misallocated_stores moved_stores stores density_class"
    rows = [
        {**area, "density_class": (area.get("density_class") or "").replace("_", " ")}
        for area in with_area_names(deltas)
    ]
    return table(rows, f"{columns} municipality_code")


def study_table(runs: Sequence[Row]) -> Table:
    """The paper's Table 3, for the runs of one scenario. The gap follows what it is a gap in."""
    rows = [{**run, "aggregation": grouping(run), "status": standing(run)} for run in runs]
    keys = {"cost": "total_cost", "mean distance": "mean_distance_km", "sites": "open_sites"}
    key = keys.get(measure(runs[0]), "objective_value")
    columns = f"fixed_cost_scale aggregation {key} gap_pct {'open_sites' * (key != 'open_sites')}"
    columns += " misallocated_stores solve_seconds status run_id"
    return table(rows, columns, runs[0], objective_value="demand covered")


def seed_marks(gap: Row) -> str:
    """What must stand beside a row of `gaps_by_k`."""
    marks = [MARKS[False]] * bool(gap["broken_seeds"]) + [MARKS[None]] * bool(gap["unknown_seeds"])
    return "; ".join(marks + ["fewer did better"] * bool(gap["is_paradox"]))


def gaps_by_k_table(gaps: Sequence[Row]) -> Table:
    columns = "fixed_cost_scale aggregation k seeds mean_gap_pct min_gap_pct max_gap_pct note"
    return table([{**gap, "note": seed_marks(gap)} for gap in gaps], columns)


def losses(runs: Sequence[Row]) -> list[str]:
    """The verdict of a study: the most that each method lost, and the runs that do not compare."""
    merged = [run for run in runs if run["k"]]
    compared = [run for run in merged if run.get("baseline_run_id") is not None]
    kept = [run for run in compared if run["keeps_rules"]]
    lines = []
    if shares := [run for run in kept if run["gap_pct"] is not None]:
        scales = len({run["fixed_cost_scale"] for run in shares})
        start = f"At the {scales} scales tried, aggregating" if scales > 1 else "Aggregating"
        measures = sorted({measure(run) for run in shares})
        unit = "" if measures == ["cost"] else f", in {' or '.join(measures)}"
        where = "" if len(kept) == len(compared) else ", where it keeps the rules"
        lines.append(f"{start} loses at most {_largest(shares)}{unit}{where}.")
    misfits = {
        "lost against a plan that costs nothing": [run for run in kept if run["gap_pct"] is None],
        "gave a plan that breaks a rule": [r for r in compared if r["keeps_rules"] is False],
        "gave a plan that may break a rule": [r for r in compared if r["keeps_rules"] is None],
        "gave no plan for the real stores": [run for run in merged if run["total_cost"] is None],
    }
    for what, some in misfits.items():
        if methods := " or ".join(dict.fromkeys(run["aggregation"] for run in some)):
            part = f"{len(some):,} of {counted(len(merged), 'run')}"
            lines.append(f"In {part}, merging by {methods} {what}, so no percentage compares them.")
    if not all(run["is_baseline_proven"] for run in compared):
        lines.append(
            "Some losses are against plans that are not proven optimal, and may be larger."
        )
    return lines


def _largest(runs: Sequence[Row]) -> str:
    told = []
    for method in dict.fromkeys(run["aggregation"] for run in runs):
        own = [run for run in runs if run["aggregation"] == method]
        fewest, most = min(run["k"] for run in own), max(run["k"] for run in own)
        sizes = f" with {fewest:,.0f} to {most:,.0f} clusters" if fewest < most else ""
        worst = max(run["gap_pct"] for run in own)
        told.append(f"{at_most(worst, 2 if worst >= 0.01 else 3)} by {method}{sizes}")
    return in_prose(told, len(told))


def promise(made: Row) -> list[str]:
    """What is known of the loss of a grouping that `aggregate` stored."""
    if made["loss_pct"] is not None:
        return [f"Solved as run {made['run_id']}, it loses at most {at_most(made['loss_pct'], 4)}."]
    bound = made["loss_bound"]
    return [] if bound is None else [f"At any fixed costs, it can lose at most {bound:,.2f}."]
