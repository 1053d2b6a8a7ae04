"""Opens the files of a load, shapes and filters their tables, and hands each to its reader."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial

from fclocate import progress
from fclocate.arrays import Ints
from fclocate.errors import InputError
from fclocate.inputs import preview
from fclocate.inputs.checked import FilePart
from fclocate.inputs.formats.detection import Source, open_tables
from fclocate.inputs.formats.grid import Wanted
from fclocate.inputs.formats.raw import RawTable
from fclocate.inputs.headers import matching
from fclocate.inputs.headers.roles import CASES, LAYOUTS, Layout
from fclocate.inputs.row_filter import RowFilter
from fclocate.inputs.shapes.ignoring import IgnoredColumns
from fclocate.inputs.shapes.joining import joined_by_id
from fclocate.inputs.shapes.several_columns import added_up
from fclocate.network.options import ReadOptions, chosen_headers, repeated_headers

_LAST_ROWS_OF_A_SHEET = (65_536, 1_048_576)


def read_parts(
    kind: str,
    sources: Sequence[Source],
    options: ReadOptions,
    read: Callable[[RawTable], FilePart],
    layout: Layout | None = None,
) -> list[FilePart]:
    """Open each file, filter its rows by `--where`, and return the results of `read` on each.

    A file whose rows are all filtered out is passed over. `layout` replaces the columns that this
    kind of input expects by default. Each file is recorded for `--dry-run`.
    """
    wanted = wanted_from(kind, sources, options, layout)
    row_filter, parts = RowFilter(options), []
    tables = [
        row_filter.kept(table, row_filter.columns(table))
        for table in _shaped_tables(sources, wanted, layout or LAYOUTS[kind])
    ]
    # A file may hold none of the wanted rows.
    idle = [one for one in tables if one.counts["filtered"] and not len(one)]
    tables = [one for one in tables if len(one) or not one.counts["filtered"]] or tables
    row_filter.finish(tables[0])
    tables[0].counts.update(sum((one.counts for one in idle), Counter[str]()))
    while tables:
        table = tables.pop(0)
        preview.opened(table)
        parts.append(read(table))
        preview.read_as(table, parts[-1].values)
    return parts


def _shaped_tables(sources: Sequence[Source], wanted: Wanted, layout: Layout) -> list[RawTable]:
    """Read the files whole, set ignored columns aside, join files by id, and add columns up."""
    options, tables = wanted.options, []
    ignored = IgnoredColumns(options.ignore)
    for source in sources:
        with open_tables(source, wanted) as of_file:
            for table in of_file:
                doubt_full_sheet(table, table.rows, len(table))
                tables.append(ignored.set_aside(table))
    ignored.finish(tables[0])
    if not options.no_header:
        tables = joined_by_id(tables, layout, chosen_headers(options))
    return [added_up(table, layout.roles, options) for table in tables]


def wanted_from(
    kind: str, sources: Sequence[Source], options: ReadOptions, layout: Layout | None = None
) -> Wanted:
    """Start the "Reading" progress step, and return the expected columns and the read options.

    The file readers use the result to find the right sheet and header row. Raise InputError if no
    file was given.
    """
    if not sources:
        raise InputError(f"Give a file of {kind}, or --from-table.")
    progress.step(f"Reading {kind}")
    layout = layout or LAYOUTS[kind]
    chosen, repeated = chosen_headers(options), repeated_headers(options)
    # Periods may be headed 1, 2 and 3, which would otherwise pass for a row of data.
    chosen |= {role: repeated[role][0] for role in CASES.roles if role in repeated}
    recognised = partial(matching.recognised, layout=layout, chosen=chosen)
    return Wanted(kind, layout.roles, options, recognised)


def doubt_full_sheet(table: RawTable, rows: Ints, count: int) -> None:
    """Warn if the file ends at a spreadsheet's row limit, since it may have been cut short.

    `count` is the number of data rows, and `rows` has the numbers in the file of the last of them.
    """
    if len(rows) and rows[-1] in _LAST_ROWS_OF_A_SHEET and count < rows[-1]:
        table.doubt(
            "cut_short",
            f"it ends in row {rows[-1]:,}, where a spreadsheet does. If it passed through one, the "
            "rows after that were lost.",
        )
