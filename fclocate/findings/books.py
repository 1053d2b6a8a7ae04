"""Describes how far today's model is from the books, and which of their lines do not fit."""

from collections.abc import Mapping, Sequence
from typing import Any

from fclocate.findings.rows import BookCheckRow, BookFigures, MisfitRow, RunRow, SavingRow, not_null
from fclocate.findings.tables import TextTable, table
from fclocate.findings.units import money, wording_of
from fclocate.findings.wording import EXACT, Wording
from fclocate.network.freight import SHIPMENT_SETTINGS
from fclocate.network.options import flag
from fclocate.network.scenario import OF_CASES, OF_CHANGED_DATA, in_words
from fclocate.network.units import Unit, unit_of
from fclocate.words import counted, in_prose, percent

_RUNS_NAMED = 12
_NOTABLE_BY_LANE = 15  # percent
_NOISE = 1e-9  # of a cost
_NOTABLE = 0.005  # of the billed cost


def how_far(figures: BookFigures, unit: Unit, wording: Wording = EXACT) -> list[str]:
    """Return sentences on how far the model's freight and distance are from those of the books."""
    lines = []
    if (billed := figures["billed_cost"]) is not None:
        modelled = not_null(figures["modelled_cost"])
        lines.append(
            f"The shipments' freight is {wording.money(modelled)} in the model and "
            f"{wording.money(billed)} in the books{_part(figures['compared_pct'])}"
            f"{_gap(modelled, billed)}."
        )
        by_lane, net = figures["lane_gap_pct"] or 0.0, 100 * abs(modelled - billed)
        if by_lane > _NOTABLE_BY_LANE and by_lane * billed > 2 * net:
            lines.append(
                f"But errors cancel in that: lane by lane, it is off by {percent(by_lane, 0)} on "
                "average, so it may misjudge what another site saves."
            )
    if (billed := figures["billed_mean_km"]) is not None:
        modelled, billed = not_null(figures["modelled_mean_km"]) / unit.km, billed / unit.km
        whose = "Their" if len(lines) == 1 else "The shipments'"
        lines.append(
            f"{whose} mean haul is {modelled:,.1f} {unit.many} in "
            f"the model and {billed:,.1f} in the books{_part(figures['measured_pct'])}"
            f"{_gap(modelled, billed)}."
        )
    if left_out := figures["unmodelled_cost"]:
        lines.append(
            f"The books have {wording.money(left_out)} of freight on lanes that the model leaves "
            "out."
        )
    return lines


def _part(share_pct: float | None) -> str:
    """Return a clause on the share of the quantity that is compared, or "" if all is."""
    if share_pct is None or share_pct > 100 - 1e-6:
        return ""
    return f", for the {percent(share_pct, 1)} of their quantity that is compared"


def _gap(modelled: float, billed: float) -> str:
    """Return a clause such as ": the model is 3.1% above", or "" if the books have nothing."""
    if billed <= 0:
        return ""
    if abs(modelled / billed - 1) < 5e-4:
        return ": they agree"
    side = "above" if modelled > billed else "below"
    return f": the model is {percent(100 * abs(modelled / billed - 1), 1)} {side}"


def of_baseline(run: RunRow, saving: SavingRow) -> list[str]:
    """Return sentences on how good the baseline of a saving is, or [] if there are no books."""
    if saving["check_id"] is None:
        return []
    lines = how_far(saving, unit_of(run["settings"]), wording_of(run))
    if not lines:
        lacking = "a rate" if not run["is_priced"] else "distances in the model"
        lines = [f"The model cannot be set against the books without {lacking}."]
    else:
        lines += _beside_the_books(run, saving)
        if run["settings"].keys() & OF_CASES:
            lines.append(
                "That is for the demand of the first of any periods and the mean of any futures, "
                "before this scenario's change of demand or freight."
            )
        elif run["settings"].keys() & OF_CHANGED_DATA:
            lines.append("That is before this scenario's change of demand or freight.")
    if saving["book_doubt"]:
        lines.append(f"The books raise a doubt. In {saving['book_doubt']}")
    return lines


def _beside_the_books(run: RunRow, saving: SavingRow) -> list[str]:
    """Return sentences on the freight in today's cost that is not that of the books' shipments."""
    lines, least = [], _NOTABLE * (saving["modelled_cost"] or saving["today_cost"])
    if abs(extra := saving["unbooked_freight"] or 0.0) > least:
        effect = f"{money(abs(extra), run)} {'more' if extra > 0 else 'less'} freight than they do"
        lines.append(
            "But today's network carries other quantities than those shipments"
            + (f", and so has {effect}." if saving["is_priced"] else ".")
        )
    if (unchecked := saving["unchecked_freight"] or 0.0) > least:
        lines.append(
            f"Another {money(unchecked, run)} of today's freight is on legs for which the books "
            "have no bill or distance."
        )
    return lines


def is_too_far_off(saving: SavingRow) -> bool:
    """Return whether today's cost is further from the books than the saving is large."""
    gap, noise = saving["book_gap"] or 0.0, _NOISE * saving["today_cost"]
    return not saving["is_today"] and noise < abs(saving["saving"]) < gap


def warning_of_baseline(run: RunRow, saving: SavingRow) -> list[str]:
    """Return a warning if today's cost is too far from the books for this saving, or []."""
    if not is_too_far_off(saving):
        return []
    what = "saving" if saving["saving"] > 0 else "added cost"
    gap = money(not_null(saving["book_gap"]), run)
    by = f"by about {gap}, which is more" if saving["is_priced"] else "by more"
    return [f"Do not rely on this {what}: going by the books, today's figure is off {by}."]


def of_frontier(run: RunRow, savings: Sequence[SavingRow]) -> list[str]:
    """Return sentences on the baseline that some savings share, and on those that it outweighs."""
    lines = of_baseline(run, savings[0]) if savings else []
    if doubted := [str(saving["run_id"]) for saving in savings if is_too_far_off(saving)]:
        lines.append(
            f"Do not rely on the saving of run {in_prose(doubted, _RUNS_NAMED)}: going by the "
            "books, today's figure is off by more."
        )
    return lines


def about_fit(settings: Mapping[str, Any], fitted: Sequence[str]) -> list[str]:
    """Return sentences on the fitted settings, as flags, and on those that came to nothing."""
    flags = [f"{flag(name)} {settings[name]:g}" for name in fitted if name in settings]
    if "circuity" in fitted and "circuity" not in settings:
        flags.insert(0, "--circuity 1")
    if not flags:
        return ["Nothing was fitted: the flags and the inputs already say all that the books tell."]
    if "miles" in settings:
        flags.insert(0, "--miles")
    lines = [f"The books fit {' '.join(flags)}."]
    named = (name for name in ("shipment_cost", "min_charge") if name in fitted)
    if absent := [flag(name) for name in named if name not in settings]:
        is_held = any(name in settings and name not in fitted for name in SHIPMENT_SETTINGS)
        start = "Beside the prices that were given, they" if is_held else "They"
        lines.append(f"{start} give no clear sign of {' or '.join(absent)}.")
    return lines


def calibrated_under(check: BookCheckRow) -> str:
    """Return a sentence that names the settings of a calibration's model."""
    if not check["settings"]:
        return "The last calibration set the inputs, as they were loaded, against the books."
    return f"The last calibration arrived at {in_words(dict(sorted(check['settings'].items())))}."


def about_averaging(averaging_gap: float, billed_cost: float | None) -> list[str]:
    """Return a sentence on what taking each store's shipments at their mean size does, if much."""
    if not billed_cost or abs(averaging_gap) < _NOTABLE * billed_cost:
        return []
    effect = "raises" if averaging_gap > 0 else "lowers"
    return [
        f"The model takes each store's shipments at their mean size, which {effect} its freight by "
        f"{abs(averaging_gap):,.2f}."
    ]


def about_returns(returns_gap: float, billed_cost: float | None) -> list[str]:
    """Return a sentence on how much of the model's gap comes of returns and credits, if much."""
    if not billed_cost or abs(returns_gap) < _NOTABLE * billed_cost:
        return []
    return [
        f"Returns, credits and charges without a quantity put the model {abs(returns_gap):,.2f} "
        f"{'above' if returns_gap > 0 else 'below'} the books. No rate is fitted to such lines, "
        "unless a shipment_id joins them to a shipment, and the model carries only what is kept."
    ]


def check_table(checks: Sequence[BookCheckRow], grouped_by: str) -> TextTable:
    """Return the table of the books against the model by "leg", by "site" or by "distance"."""
    unit = unit_of(checks[0]["settings"] if checks else {})
    rows = [
        {**row, grouped_by: row["name"] or _band(row, unit)}
        for row in checks
        if row["grouped_by"] == grouped_by
    ]
    if grouped_by == "leg" and len(rows) == 1:  # It would only repeat the totals.
        rows = []
    columns = [grouped_by, "lanes", "quantity", "billed_cost", "modelled_cost", "cost_gap_pct"]
    columns += ["billed_mean_km", "modelled_mean_km", "km_gap_pct"]
    return table(
        rows,
        columns,
        unit,
        site="origin",
        distance=unit.many,
        billed_cost="books",
        modelled_cost="model",
        cost_gap_pct="gap %",
        billed_mean_km="books km",
        modelled_mean_km="model km",
        km_gap_pct="km gap %",
    )


def _band(row: BookCheckRow, unit: Unit) -> str:
    """Return a band of distance in a few signs, such as "50-100" or "1,600+"."""
    start, end = (row["from_km"] or 0) / unit.km, (row["to_km"] or 0) / unit.km
    return f"{start:,.0f}-{end:,.0f}" if end else f"{start:,.0f}+"


def about_misfits(misfits: Sequence[MisfitRow]) -> list[str]:
    """Return a sentence that counts the lines that do not fit, and says if only some are shown."""
    if not misfits:
        return ["No line stands out from the others."]
    lines, lanes = misfits[0]["all_lines"], misfits[0]["all_lanes"]
    verb = "does" if lines == 1 else "do"
    said = f"{counted(lines, 'line')} on {counted(lanes, 'lane')} {verb} not fit."
    if len(misfits) < lanes:
        return [f"{said} These {len(misfits):,} lanes differ most. Each has its worst line here."]
    return [f"{said} Each lane has its worst line here." if lines > lanes else said]


def misfit_table(misfits: Sequence[MisfitRow], unit: Unit) -> TextTable:
    """Return the table of the lanes with lines that do not fit, each with the worst of those."""
    columns = ["from_id", "to_id", "product", "misfit_lines", "misfit", "line_file", "line_row"]
    columns += ["line_billed_km", "modelled_km", "line_billed_cost", "line_modelled_cost"]
    return table(
        misfits,
        columns,
        unit,
        from_id="from",
        to_id="to",
        misfit_lines="lines",
        misfit="in",
        line_file="file",
        line_row="row",
        line_billed_km="books km",
        modelled_km="model km",
        line_billed_cost="books",
        line_modelled_cost="model",
    )
