"""Lists the views that users query, and streams a dataset's rows of one for export."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import groupby

import pyarrow as pa
from psycopg import sql
from pyarrow import csv

from fclocate.db.database import Database

_TYPES = {
    "integer": pa.int32(),
    "bigint": pa.int64(),
    "double precision": pa.float64(),
    "boolean": pa.bool_(),
    "timestamp with time zone": pa.timestamp("us", "UTC"),
}


@dataclass(frozen=True)
class View:
    """A view of the schema `fclocate`, with its columns."""

    name: str
    columns: dict[str, str]  # each one's SQL type

    @property
    def shape(self) -> str | None:
        """The view's kind of geometry: Point, LineString, MultiPolygon, or None if it has none."""
        kind = self.columns.get("geom")
        return kind[kind.index("(") + 1 : kind.index(",")] if kind else None


def list_views(db: Database) -> list[View]:
    """Return every view of the schema `fclocate`, with its columns and their types."""
    views = groupby(db.rows("list_views"), lambda row: row["view"])
    return [View(name, {row["name"]: row["type"] for row in rows}) for name, rows in views]


@contextmanager
def streamed(
    db: Database, view: View, dataset: str, run_ids: Sequence[int]
) -> Iterator[pa.RecordBatchReader]:
    """Yield a dataset's rows of a view as Arrow batches, with `geom` as hex WKB.

    If `run_ids` are given and the view has that column, only their rows are read.
    """
    forms = {
        "geom": "encode(ST_AsBinary({0}), 'hex')",
        "opens": "to_json({0})",
        "closes": "to_json({0})",
        "network_parts": "to_json({0})",
        **dict.fromkeys(["today_broken_rules", "single_design_sites"], "to_json({0})"),
        **dict.fromkeys(["mean_plan_broken_rules", "mean_plan_sites"], "to_json({0})"),
    }
    columns = [
        sql.SQL(forms.get(name, "{0}")).format(sql.Identifier(name)) for name in view.columns
    ]
    of_runs = sql.SQL("AND run_id = ANY ({})").format(list(run_ids))
    statement = sql.SQL(
        "COPY (SELECT {} FROM {} WHERE dataset = {} {} ORDER BY ogc_fid) TO STDOUT CSV"
    )
    query = statement.format(
        sql.SQL(", ").join(columns),
        sql.Identifier("fclocate", view.name),
        dataset,
        of_runs if run_ids and "run_id" in view.columns else sql.SQL(""),
    )
    schema = pa.schema({name: _TYPES.get(kind, pa.string()) for name, kind in view.columns.items()})
    with tempfile.TemporaryFile() as file:
        with db.connection.cursor().copy(query) as copy:
            file.writelines(copy)
        if not file.tell():
            yield pa.RecordBatchReader.from_batches(schema, [])
            return
        file.seek(0)
        yield csv.open_csv(
            file,
            csv.ReadOptions(column_names=schema.names, block_size=2**26, use_threads=False),
            csv.ParseOptions(newlines_in_values=True),
            csv.ConvertOptions(
                column_types=schema,
                null_values=[""],
                true_values=["t"],
                false_values=["f"],
                strings_can_be_null=True,
                quoted_strings_can_be_null=False,
            ),
        )
