"""How the columns of some files were read, as `--dry-run` shows it."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

_LONGEST_CELL, _MOST_OF_ONE_ROLE = 24, 8


def columns_in_words(columns: Sequence[Mapping[str, Any]]) -> list[str]:
    """For each file a heading, and a line for each column. A wide table's are cut short."""
    lines = []
    for file, own in itertools.groupby(columns, lambda column: column["file"]):
        rows = [("column", "role", "first values, as read")]
        for role, alike in itertools.groupby(own, lambda column: column["role"]):
            some = [
                (
                    (c["column"] or "(found)").replace("\n", " "),
                    role,
                    " | ".join(map(_cell, c["values"])),
                )
                for c in alike
            ]
            if role != "unused" and len(some) > _MOST_OF_ONE_ROLE:
                some[_MOST_OF_ONE_ROLE:] = [(f"({len(some) - _MOST_OF_ONE_ROLE:,} more)", role, "")]
            rows += some
        widths = [max(len(row[place]) for row in rows) for place in (0, 1)]
        lines += [f"{file}:"]
        lines += [f"  {a:{widths[0]}}  {b:{widths[1]}}  {c}".rstrip() for a, b, c in rows]
    return lines


def _cell(value: Any) -> str:
    if not isinstance(value, str):
        return "" if value is None else f"{value:.12g}"
    return (value[: _LONGEST_CELL - 1] + "…" if len(value) > _LONGEST_CELL else value).replace(
        "\n", " "
    )
