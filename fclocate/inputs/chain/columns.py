"""What the readers of sizes and of lanes share."""

from fclocate.inputs import checked
from fclocate.inputs.faults import Faults
from fclocate.inputs.formats.raw import Column, RawTable
from fclocate.inputs.headers import doubts, matching
from fclocate.inputs.headers.roles import LAYOUTS
from fclocate.inputs.numbers import NumberReader
from fclocate.network.options import ReadOptions


def started(
    kind: str, table: RawTable, options: ReadOptions, *required: str
) -> tuple[dict[str, Column], Faults, NumberReader]:
    """Give the roles their columns, and doubt what was guessed or left."""
    layout, taken = LAYOUTS[kind], checked.take_columns(kind, table, options)
    for role in required:
        if role not in taken:
            raise matching.missing(table, role)
    checked.say_columns(table, taken)
    doubts.doubt_guesses(table, layout, taken, options.columns)
    doubts.doubt_unused(table, layout, taken, options.columns)
    faults = Faults(table)
    checked.mark_error_values(faults, taken)
    numeric = [column for role, column in taken.items() if layout.roles[role].is_number]
    return taken, faults, NumberReader(faults, options.decimal, numeric)


def doubt_left_out(
    table: RawTable, taken: dict[str, Column], options: ReadOptions, role: str, ids: set[str]
) -> None:
    """Doubt an unused column that holds nothing but the `ids` that this role would."""
    for column in (
        () if role in {*taken, *options.columns} else matching.unused_columns(table, taken)
    ):
        if (cells := set(column.text.drop_null().to_pylist())) and cells <= ids:
            table.doubt(
                "unused_column",
                f"{column.name} plays no part, though it holds what {role} would. If it is that, "
                f"give {table.choice(role, column.name)}; if not, --column {role}=.",
            )
