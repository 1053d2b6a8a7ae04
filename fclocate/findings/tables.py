"""Tables whose cells are already text, so that the terminal and the page show the same figures."""

from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple, cast

from fclocate.findings.rows import RunRow, not_null
from fclocate.findings.units import wording_of
from fclocate.findings.wording import LEAST_ROUNDED, Wording
from fclocate.network.units import KM, Unit, unit_of
from fclocate.words import amount, percent

_QUANTITIES = {"demand", "today_demand", "from_demand", "to_demand", "unmet_demand"}
_QUANTITIES |= {"ships", "quantity", "throughput", "capacity", "supply", "objective_value"}
# The format of each column's numbers. Any other column has two decimals.
_FORMATS = {
    **dict.fromkeys(["run_id", "revision", "rank"], "d"),
    **dict.fromkeys(["stores", "moved_stores", "misallocated_stores"], ",.0f"),
    **dict.fromkeys(["sites", "open_sites", "site_count", "candidates"], ",.0f"),
    **dict.fromkeys(["k", "seeds", "municipalities", "runs", "scenarios"], ",.0f"),
    **dict.fromkeys(["best_scenarios", "broken_scenarios"], ",.0f"),
    **dict.fromkeys(["unknown_scenarios", "open_scenarios"], ",.0f"),
    **dict.fromkeys(_QUANTITIES, ",.10g"),
    **dict.fromkeys(["fixed_cost_scale", "from_scale", "to_scale"], ".6g"),
    **dict.fromkeys(["delta", "delta_pct"], "+z,.2f"),
    **dict.fromkeys(["solve_seconds", "objective_loss"], "z,.2f"),
    **dict.fromkeys(["cost_gap_pct", "km_gap_pct"], "+z,.1f"),
    **dict.fromkeys(["lanes", "misfit_lines"], ",.0f"),
    "line_row": ".0f",
    **dict.fromkeys(["max_co2", "carbon_price"], ",.10g"),
    **dict.fromkeys(["co2_kg", "today_co2_kg"], ",.0f"),
    **dict.fromkeys(["covered_pct_gained", "mean_minutes", "longest_minutes"], "z.1f"),
    **dict.fromkeys(["gap_pct", "mean_gap_pct", "min_gap_pct", "max_gap_pct"], "z.3f"),
    **dict.fromkeys(["extra_pct", "worst_regret_pct", "lat", "lon"], "z.3f"),
}
_SHARES = {"demand_pct", "saving_pct", "open_pct", "covered_pct"}
_SHARES |= {"capacity_pct", "supply_pct", "unmet_pct", "probability_pct"}
_PRICES = "unit_saving", "per_unit"  # of one unit, which may be far below a cent
_PER_TONNE = "cost_per_tonne", "step_cost_per_tonne"  # which keep their cents, side by side
_NOT_IN_USE: dict[str, list[object]] = {
    "fixed_cost_scale": [1],
    "aggregation": ["none", "no aggregation"],
}
_LEAST_WHOLE_KG = 1000
_LEAST_WHOLE = 10  # A figure below this keeps its decimals beside large ones.
# Any other column is headed by its name.
_HEADINGS = {
    "candidate_id": "id",
    "run_id": "run",
    "fixed_cost_scale": "scale",
    "open_sites": "sites",
    "site_count": "sites",
    "municipality_code": "code",
    "misallocated_stores": "misalloc.",
    "density_class": "density",
    "mean_distance_km": "mean km",
    "longest_distance_km": "longest km",
    "mean_minutes": "mean min",
    "longest_minutes": "longest min",
    "capacity_pct": "% full",
    "supply_pct": "% used",
    "unmet_demand": "unmet",
    "solve_seconds": "secs",
    "co2_kg": "CO2 kg",
    "stock_cost": "stock",
    "reassignment_saving": "by reassigning",
    "site_saving": "by changing sites",
}


class TextTable(NamedTuple):
    """A table that is ready to show: its headings, and its cells as text."""

    headings: list[str]
    is_text: list[bool]  # for each column; the others hold numbers
    cells: list[list[str]]
    run_ids: list[int | None]  # of each row
    is_first: list[bool]  # for each row, whether it is the first at another fixed-cost scale
    # The sums of money and the quantities again as numbers, by column, for `worded`.
    sums: Mapping[int, Sequence[float | None]] = MappingProxyType({})
    quantities: Mapping[int, Sequence[float | None]] = MappingProxyType({})
    caption: str = ""


NO_TABLE = TextTable([], [], [], [], [])


def table(
    rows: Sequence[Mapping[str, object]],
    columns: list[str],
    run: RunRow | Unit | None = None,
    **headings: str,
) -> TextTable:
    """Format these columns of the rows as a table, leaving out any column that says nothing.

    Distances are shown in the unit of the `run`, or in the unit that stands in its place.
    `headings` replace the usual ones of some columns.
    """
    unit = run if isinstance(run, Unit) else unit_of(run["settings"]) if run else KM
    shown = [column for column in columns if not all(_is_idle(column, row) for row in rows)]
    scales = [row["fixed_cost_scale"] for row in rows] if shown[:1] == ["fixed_cost_scale"] else []
    return TextTable(
        [_heading(column, _HEADINGS | headings, unit) for column in shown],
        [any(isinstance(row[column], str) for row in rows) for column in shown],
        [[_cell(column, row[column], unit) for column in shown] for row in rows],
        [cast(int | None, row.get("run_id")) for row in rows],
        [0 < n < len(scales) and scales[n] != scales[n - 1] for n in range(len(rows))],
        _numbers(rows, shown, _is_money),
        _numbers(rows, shown, _QUANTITIES.__contains__),
    )


def _is_idle(column: str, row: Mapping[str, object]) -> bool:
    """Return whether a cell is empty, or says only that no scale or aggregation is in use."""
    return row[column] in (None, "", *_NOT_IN_USE.get(column, ()))


def _is_distance(column: str) -> bool:
    return "km" in column.split("_") and not column.endswith("_pct")


def _is_money(column: str) -> bool:
    is_other = column.endswith("_pct") or column in (*_PRICES, *_PER_TONNE, *_FORMATS)
    return column == "delta" or not (is_other or _is_distance(column))


def _numbers(
    rows: Sequence[Mapping[str, object]], columns: list[str], is_wanted: Callable[[str], bool]
) -> dict[int, list[float | None]]:
    """Return the values of the wanted columns of numbers, by each column's place."""
    return {
        place: [cast(float | None, row[column]) for row in rows]
        for place, column in enumerate(columns)
        if is_wanted(column) and not any(isinstance(row[column], str) for row in rows)
    }


def worded(shown: TextTable, wording: Wording) -> TextTable:
    """Return a table with its large sums and quantities rounded, and their units in its caption."""
    cells = [list(row) for row in shown.cells]
    for place, values in {**shown.sums, **shown.quantities}.items() if wording.is_rounded else ():
        is_large = max(abs(value or 0) for value in values) >= LEAST_ROUNDED
        for row, value in zip(cells, values, strict=True):
            sign = "+" if row[place].startswith("+") else ""
            if value is not None and is_large and (abs(value) >= _LEAST_WHOLE or not value):
                row[place] = f"{value:{sign}z,.0f}"
            elif value is not None and place in shown.quantities:
                row[place] = amount(value)
    units = []
    if shown.sums and wording.currency:
        units.append(f"Sums are in {wording.currency}.")
    if shown.quantities and wording.demand_unit:
        units.append(f"Quantities are in {wording.demand_unit}.")
    return shown._replace(cells=cells, caption=" ".join([*filter(None, [shown.caption]), *units]))


def labelled(
    row: Mapping[str, object], columns: list[str], run: RunRow, **labels: str
) -> dict[str, str]:
    """Return these columns of one row as a dict from heading to text, leaving out empty ones."""
    shown, wording = table([row], columns, run, **labels), wording_of(run)
    (cells,) = shown.cells
    for place, (cost,) in shown.sums.items():
        cells[place] = wording.money(not_null(cost))
    for place, (units,) in shown.quantities.items():
        cells[place] = wording.quantity(not_null(units))
    return dict(zip(shown.headings, cells, strict=True))


def _heading(column: str, headings: Mapping[str, str], unit: Unit) -> str:
    """Return a column's heading, which names `unit` if the column holds distances."""
    heading = headings.get(column, column.replace("_pct", " %").replace("_", " "))
    return heading.replace("km", unit.many) if "km" in column else heading


def _cell(column: str, value: object, unit: Unit) -> str:
    """Format one value as its column demands, with distances converted from km to `unit`."""
    if value is None or isinstance(value, str):
        return value or ""
    number = cast(float, value)
    if column in _PRICES or (column in _QUANTITIES and round(number, 4) != number):
        return amount(number)
    if _is_distance(column):
        number /= unit.km
    if column.endswith("co2_kg") and number < _LEAST_WHOLE_KG:
        return amount(number)
    if column in _SHARES:
        return percent(number, 1).removesuffix("%")
    return format(number, _FORMATS.get(column, "z,.2f"))
