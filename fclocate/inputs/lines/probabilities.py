"""Reads the probability of each future from a column of order lines."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from fclocate.arrays import Floats, Ints
from fclocate.errors import InputError
from fclocate.inputs.formats.raw import RawTable, cleaned
from fclocate.inputs.lines.coded import Lines, texts_of_lines
from fclocate.inputs.lines.quantities import GoodLines
from fclocate.inputs.numbers import says_nothing
from fclocate.words import in_prose

_REMEDY = "Mend the column, or give --column probability= to take the futures as equally likely."
_WRITTEN = re.compile(
    r"(?P<number>[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,2})?)"
    r"((?P<percent>%)|/(?P<whole>[1-9]\d*))?"
)
# Spaces, a spreadsheet's marks of text, and what pandas writes for an empty cell.
_NO_VALUE = r"""\pZ|^['=]|"|^(?i:nan)$"""
_MOST_ROUNDING = 0.02  # of the sum of the probabilities


def probabilities_of(
    files: Sequence[Lines], lines: GoodLines, futures: list[str], future_of_line: Ints
) -> Floats:
    """Return each future's probability. They add up to 1, and are equal if the lines give none.

    `future_of_line` is each valid line's index in `futures`, or -1. Raise InputError unless each
    future has one probability, and those add up to 1 or 100 but for rounding.
    """
    column, code = texts_of_lines(files, "probability")
    text = pc.replace_substring_regex(pc.utf8_normalize(column.text, "NFKC"), _NO_VALUE, "")
    column = replace(column, text=cleaned(text))
    code, table = code[lines.is_good], files[0].table
    is_given = ~says_nothing(column)[code] & (future_of_line >= 0)
    if not is_given.any():
        return np.full(len(futures), 1 / len(futures))
    cells = column.text.to_pylist()
    pairs = np.unique(future_of_line[is_given].astype(np.int64) * len(cells) + code[is_given])
    written: dict[str, str] = {}
    for pair in pairs.tolist():
        future, cell = futures[pair // len(cells)], cells[pair % len(cells)]
        first = written.setdefault(future, cell)
        if abs(_value(table, future, cell) - _value(table, future, first)) > 1e-9:
            raise InputError(
                f"{table.source}: the future {future} has two probabilities, {first} and {cell}.",
                _REMEDY,
            )
    if missing := [future for future in futures if future not in written]:
        raise InputError(
            f"{table.source}: no line gives a probability for {in_prose(missing, 5)}.", _REMEDY
        )
    values = np.array([_value(table, future, written[future]) for future in futures])
    _check_sum(files, values, [f"{future} {written[future]}" for future in futures])
    return np.asarray(values / values.sum())


def _value(table: RawTable, future: str, cell: str) -> float:
    """Return a probability such as 0.25, 0,25, 25% or 1/4 as a number, or raise InputError."""
    found = _WRITTEN.fullmatch(cell)
    if not found:
        raise InputError(
            f"{table.source}: the probability of {future} is '{cell[:40]}', which is no number.",
            _REMEDY,
        )
    value = float(found["number"].replace(",", "."))
    if value < 0:
        raise InputError(
            f"{table.source}: the probability of {future} is negative: {cell}.", _REMEDY
        )
    return value / (100 if found["percent"] else int(found["whole"] or 1))


def _check_sum(files: Sequence[Lines], values: Floats, described: list[str]) -> None:
    """Raise InputError unless the probabilities add up to 1, or to 100, but for rounding.

    Each may have been rounded to a whole percent. A smaller sum is only a doubt if --where left
    lines out, since those may hold the other futures.
    """
    table, total = files[0].table, float(values.sum())
    are_percentages = total > 2 and not any(text.endswith("%") for text in described)
    share = total / 100 if are_percentages else total
    if abs(share - 1) <= min(0.005 * len(values), _MOST_ROUNDING) + 1e-9:
        return
    said = f"the probabilities add up to {100 * share:.6g}%, not 100%: {in_prose(described, 6)}."
    if not (0 < share < 1 and any(file.table.counts["filtered"] for file in files)):
        raise InputError(f"{table.source}: {said}", _REMEDY)
    if len(values) > 1:
        table.doubt("probabilities", f"after --where, {said} They were scaled up in proportion.")
