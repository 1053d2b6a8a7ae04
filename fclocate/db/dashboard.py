"""The SQL behind the dashboard's charts, which Superset runs as the reader."""

import re

from fclocate.db.files import query_text

# Superset doubles a backslash in a filter, and then finds nothing.
_BACKSLASH, _LOOKALIKE = ord("\\"), ord("\N{FULLWIDTH REVERSE SOLIDUS}")


def as_filter_value(text: str) -> str:
    return text.translate({_BACKSLASH: _LOOKALIKE})


def dashboard_statement(table: str) -> str:
    """Rows with a `dataset` and a `run` to filter by.

    OFFSET 0 makes the server filter the runs first, and then work out only those that are left.
    """
    runs, rows = (
        re.sub(r"(?m)^--.*\n", "", query_text(f"dashboard_{name}").decode())
        for name in ("runs", table)
    )
    filters = "".join(
        f"    replace(r.{name}, chr({_BACKSLASH}), chr({_LOOKALIKE})) AS {name},\n"
        for name in ("dataset", "run")
    )
    return (
        f"SELECT\n{filters}    own.*\nFROM (\n{runs}) AS r\n"
        f"CROSS JOIN LATERAL (\n{rows}OFFSET 0\n) AS own"
    )
