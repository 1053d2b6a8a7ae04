"""Tables whose cells are already text, so that every medium shows the same figures."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from fclocate.network.units import KM, Unit, unit_of
from fclocate.words import amount, percent

Row: TypeAlias = Mapping[Any, Any]  # of a view, with None for what is missing
# How each column's numbers are written. Any other has two decimals.
_FORMS = {
    "d": "run_id revision rank",
    ",.0f": "stores moved_stores misallocated_stores sites open_sites site_count k seeds scenarios "
    "best_scenarios broken_scenarios unknown_scenarios open_scenarios candidates "
    "municipalities runs",
    ",.10g": "demand today_demand from_demand to_demand ships objective_value quantity "
    "throughput capacity supply",
    ".6g": "fixed_cost_scale from_scale to_scale",
    "+z,.2f": "delta delta_pct",
    "z.1f": "covered_pct_gained mean_minutes longest_minutes",
    "z.3f": "gap_pct mean_gap_pct min_gap_pct max_gap_pct extra_pct worst_regret_pct lat lon",
}
_FORM = {key: form for form, keys in _FORMS.items() for key in keys.split()}
_SHARES = "demand_pct", "saving_pct", "open_pct", "covered_pct", "capacity_pct", "supply_pct"
_PRICES = "unit_saving", "per_unit"  # of one unit, which may be far below a cent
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
    "solve_seconds": "secs",
    "reassignment_saving": "by reassigning",
    "site_saving": "by changing sites",
}


class Table(NamedTuple):
    headings: list[str]
    is_text: list[bool]  # for each column; the others hold numbers
    cells: list[list[str]]
    run_ids: list[int | None]  # of each row
    is_first: list[bool]  # for each row, whether it is the first at another fixed-cost scale


def table(rows: Sequence[Row], columns: str, run: Row | None = None, **headings: str) -> Table:
    """The columns with these names, unless they would be empty. `headings` rename some.

    Distances are shown in the unit of the `run`.
    """
    unit = unit_of(run["settings"]) if run else KM
    keys = [key for key in columns.split() if any(row.get(key) not in (None, "") for row in rows)]
    named = _HEADINGS | headings
    scales = (
        [row.get("fixed_cost_scale") for row in rows] if keys[:1] == ["fixed_cost_scale"] else []
    )
    titles = {key: named.get(key, key.replace("_pct", " %").replace("_", " ")) for key in keys}
    return Table(
        [title.replace("km", unit.many) if "km" in key else title for key, title in titles.items()],
        [any(isinstance(row.get(key), str) for row in rows) for key in keys],
        [[_cell(key, row.get(key), unit) for key in keys] for row in rows],
        [row.get("run_id") for row in rows],
        [0 < n < len(scales) and scales[n] != scales[n - 1] for n in range(len(rows))],
    )


def labelled(row: Row, columns: str, run: Row, **labels: str) -> dict[str, str]:
    """The cells of one row, by their headings."""
    shown = table([row], columns, run, **labels)
    return dict(zip(shown.headings, shown.cells[0], strict=True))


def _cell(key: str, value: Any, unit: Unit) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    if key in _PRICES:
        return amount(value)
    value = value / unit.km if "km" in key else value
    return percent(value, 1)[:-1] if key in _SHARES else format(value, _FORM.get(key, "z,.2f"))
