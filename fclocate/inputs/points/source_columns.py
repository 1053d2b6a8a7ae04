"""The columns that only sources have: a unit cost, and a share of the goods."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fclocate.errors import InputError
from fclocate.inputs.faults import Faults
from fclocate.inputs.formats.raw import Column, RawTable
from fclocate.inputs.headers import matching
from fclocate.inputs.headers.header import parse
from fclocate.inputs.headers.vocabulary import SUPPLY_LIMIT
from fclocate.inputs.numbers import NumberReader, says_nothing

_PERCENT = r"\s*[%\x{ff05}]$"
_ROUNDING = 0.015  # three shares of 0.33 are meant to be thirds


def read(faults: Faults, taken: Mapping[str, Column], numbers: NumberReader) -> dict[str, Any]:
    table, values = faults.table, {}
    if "unit_cost" in taken:
        costs = numbers.amount(taken["unit_cost"], optional=True)
        if 0 < (blanks := int(says_nothing(taken["unit_cost"]).sum())) < len(table):
            table.doubt("empty_cells", f"unit_cost is empty in {blanks:,} rows, meaning 0.")
        values["unit_cost"] = pa.array(costs, from_pandas=True)
    if (shares := taken.get("share")) and not shares.empty.all():
        bare = replace(shares, text=pc.replace_substring_regex(shares.text, _PERCENT, ""))
        values["share"] = numbers.amount(bare) / np.where(shares.matches(_PERCENT), 100, 1)
    for column in matching.unused_columns(table, taken):
        if parse(column.name).has(SUPPLY_LIMIT) and column.matches(r"\d").any():
            table.doubt(
                "supply_limit",
                f"{column.name} looks like a supply limit, which is not modelled: a source ships "
                "whatever the sites need. fclocate.inbound_flows shows how much that is.",
            )
    return values


def with_whole_shares(table: pa.Table, first_file: RawTable) -> pa.Table:
    """Make the shares fractions that add up to 1, whether they came so or as percentages."""
    if "share" not in table.column_names or not len(table):
        return table
    if table["share"].null_count:
        raise InputError("Some of these files have shares and some have none.")
    shares = table["share"].to_numpy()
    total = float(shares.sum())
    whole = 100 if total > 10 else 1
    if abs(total / whole - 1) > _ROUNDING:
        raise InputError(
            f"{first_file.source}: the shares add up to {total:.6g}, not to 1 or to 100%. Mend "
            "them, or give --column share= to let each site take its cheapest source."
        )
    if abs(total / whole - 1) > 1e-6:
        first_file.doubt("shares", f"the shares add up to {total:.6g}, and were scaled to {whole}.")
    fractions = shares / (whole if abs(total / whole - 1) < 1e-12 else total)
    return table.set_column(table.column_names.index("share"), "share", pa.array(fractions))
