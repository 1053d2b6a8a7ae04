"""Builds the SQL behind the dashboard's charts, which Superset runs with a read-only login."""

import re
from typing import Any

import psycopg

from fclocate.db.files import query_text

# Superset takes what follows a < for HTML, and finds nothing by a filter that has a backslash.
_SIGNS = "<\\"
_LOOKALIKES = "\N{FULLWIDTH LESS-THAN SIGN}\N{FULLWIDTH REVERSE SOLIDUS}"


def as_shown(text: str) -> str:
    """Return text as the dashboard shows it, with lookalikes in place of < and the backslash."""
    return text.translate(str.maketrans(_SIGNS, _LOOKALIKES))


def dashboard_table(connection: psycopg.Connection[Any], name: str) -> tuple[str, dict[str, str]]:
    """Return the SELECT behind the dashboard's table `name`, and a dict of its column types.

    Its rows have a `dataset`, a `run` and a `period` to filter by. OFFSET 0 makes the server filter
    the runs first, and compute rows only for the runs that remain.
    """
    runs, own = (
        re.sub(r"(?m)^--.*\n", "", query_text(f"dashboard_{part}").decode())
        for part in ("runs", name)
    )
    rows = (
        f"(\nSELECT r.dataset, r.run, r.period, own.*\nFROM (\n{runs}) AS r\n"
        f"CROSS JOIN LATERAL (\n{own}OFFSET 0\n) AS own\n) AS raw"
    )
    described = connection.execute(f"SELECT * FROM {rows} LIMIT 0".encode()).description or ()
    types = {column.name: column.type_display for column in described}
    signs, lookalikes = (
        " || ".join(f"chr({ord(sign)})" for sign in text) for text in (_SIGNS, _LOOKALIKES)
    )
    columns = ",\n".join(
        f"    translate({column}, {signs}, {lookalikes}) AS {column}"
        if kind == "text"
        else f"    {column}"
        for column, kind in types.items()
    )
    return f"SELECT\n{columns}\nFROM {rows}", types
