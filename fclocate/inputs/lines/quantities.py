"""Reads the quantities of order and shipment lines, sets bad lines aside, and nets returns."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from fclocate import progress
from fclocate.arrays import Floats, Ints, Mask
from fclocate.inputs import checked, preview
from fclocate.inputs.faults import SKIP_ADVICE, Faults, settle
from fclocate.inputs.formats.grid import YEAR
from fclocate.inputs.formats.raw import Column, RawTable
from fclocate.inputs.headers import doubts, lookalikes, matching
from fclocate.inputs.headers.roles import BOOKS, QUANTITY, Layout
from fclocate.inputs.lines.coded import Lines
from fclocate.inputs.numbers import NumberReader
from fclocate.inputs.points.demand_column import unused_amounts
from fclocate.inputs.unused.kinds_of_row import Rows, doubt_kinds_of_row
from fclocate.network.options import LARGEST_AMOUNT, ReadOptions
from fclocate.words import amount, counted

GROUP = "quantity"
_ROUNDING = 1e-9  # A net quantity below this share of the largest return counts as 0.


@dataclass(frozen=True)
class GoodLines:
    """The valid lines of all the files, with their quantities, and a record of the rejected ones.

    `codes` has, for each group of columns, each line's row in that group's distinct rows of all the
    files, one file after another. `is_good` tells the valid lines among all the files' lines.
    """

    codes: dict[str, Ints]
    quantity: Floats
    rejected: pa.Table
    is_good: Mask


def quantity_column(
    head: RawTable, role: str, used: Mapping[str, Column], chosen: Mapping[str, str]
) -> dict[str, Column]:
    """Find the column of quantities, and return {role: column}, or {} if there is none.

    Tell the user which it is. Warn if none is found, since each line then counts 1.
    """
    layout, free = (
        Layout({role: QUANTITY}, strangers="vehicle"),
        matching.unused_columns(head, used),
    )
    own = {role: chosen[role]} if role in chosen else {}
    taken = matching.match(replace(head, columns=head.columns if own else free), layout, own)
    doubts.doubt_guesses(replace(head, columns=free), layout, taken, own)
    if not (taken or own):
        amounts = [column for column in free if lookalikes.may_be_an_amount(column)]
        if sum(bool(YEAR.fullmatch(column.name)) for column in amounts) > 1:
            raise matching.undecided(head, role, amounts, may_add_up=True)
        headers = [column.name for column in free]
        billed = [matching.by_words(headers, one, BOOKS) for one in BOOKS.roles.values()]
        of_books = {one.name: one for one in free if any(one.name in own for own in billed)}
        advice = unused_amounts(head, {**used, **of_books}, role) or (
            f"{head.choice(role, 'HEADER')} names one; {head.choice(role, '')} says none."
        )
        head.doubt(
            "no_demand", f"there is no column of quantities, so each line counts 1. {advice}"
        )
    checked.say_columns(head, taken)
    return taken


def good_lines(
    files: Sequence[Lines],
    found: Sequence[Mapping[str, Faults]],
    options: ReadOptions,
    remedy: str = "",
    *,
    keeps_cases: bool = False,
) -> GoodLines:
    """Parse the lines' quantities, and return the valid lines of all the files.

    `found` has the errors already found in each file's groups of columns. A bad line raises
    InputError, unless --skip-bad-rows is given. `remedy` takes the place of the usual advice.
    `keeps_cases` says that this load can keep periods and futures apart.
    """
    quantities, bad_lines, tables = [], [], []
    for file, faults in zip(files, found, strict=True):
        quantity, own = _quantities(file, options)
        _judge_unused_columns(file, faults.keys(), quantity, keeps_cases)
        bad, table = file.faults({**faults, **own})
        quantities.append(quantity)
        bad_lines.append(bad)
        tables.append(table)
    bad, quantity = np.concatenate(bad_lines), np.concatenate(quantities)
    loss, advice = "", SKIP_ADVICE
    if bad.any() and (total := np.nansum(np.abs(quantity))):
        lost = np.nansum(np.abs(quantity[bad]))
        loss = f", with {amount(lost)} of {amount(total)} in quantity ({lost / total:.1%})"
        advice = f"Mend them, or give --skip-bad-rows to leave them out{loss}."
    rejected = settle(
        tables, skip=options.skip_bad_rows, advice=remedy or advice, good=int((~bad).sum())
    )
    codes = {}
    for name in found[0]:
        starts = np.cumsum([0, *(len(file.groups[name].table) for file in files)])
        codes[name] = np.concatenate(
            [f.groups[name].code + int(s) for f, s in zip(files, starts[:-1], strict=True)]
        )
    if not len(rejected):
        return GoodLines(codes, quantity, rejected, ~bad)
    checked.doubt_skipped(tables, len(bad), loss)
    codes = {name: code[~bad] for name, code in codes.items()}
    return GoodLines(codes, quantity[~bad], rejected, ~bad)


def _judge_unused_columns(
    file: Lines, summed_by: Iterable[str], quantity: Floats, keeps_cases: bool
) -> None:
    """Warn of unused columns that sort the lines into kinds or periods, which are all added up.

    `summed_by` are the groups of columns that say which lines are added up.
    """
    if not file.sorters:
        return
    keys = np.zeros(len(file.table), dtype=np.int64)
    for name in [*summed_by, *(role for role in ("period", "future") if role in file.groups)]:
        keys = keys * len(file.groups[name].table) + file.groups[name].code
    rows = Rows("store", pa.array(keys), quantity, are_lines=True, keeps_cases=keeps_cases)
    doubt_kinds_of_row(file.table, file.sorters, rows)


def _quantities(file: Lines, options: ReadOptions) -> tuple[Floats, dict[str, Faults]]:
    """Return each line's quantity, which is 1 without a column of them, and the errors found."""
    if (group := file.groups.get(GROUP)) is None:
        return np.ones(len(file.table)), {}
    faults, ((role, column),) = Faults(group.table), group.taken.items()
    checked.mark_error_values(faults, group.taken)
    # The positions may show which decimal mark the file uses.
    axes = [
        one.taken[axis]
        for one in file.groups.values()
        for axis in ("lat", "lon")
        if axis in one.taken
    ]
    values = NumberReader(faults, options.decimal, [column, *axes]).number(column)
    faults.add(np.abs(values) > LARGEST_AMOUNT, f"is above {LARGEST_AMOUNT:g}", column)
    preview.read_as(file.table, {role: values[group.code[:10]]})
    return values[group.code], {GROUP: faults}


def netted(file: RawTable, sums: Floats, returns: Floats, ids: pa.Array) -> Floats:
    """Return each store's demand: its net quantity in `sums`, or 0 if that is negative.

    `returns` are the negative quantities (returned goods) that went into the sums. If there are
    any, warn that they were subtracted.
    """
    sums = np.where(np.abs(sums) <= _ROUNDING * np.abs(returns).max(initial=0), 0, sums)
    if len(returns):
        said = f"{counted(len(returns), 'line')} of {amount(-returns.sum())} in all went back, and "
        said += "were subtracted as returns." if len(returns) > 1 else "was subtracted as a return."
        if (below := sums < 0).any():
            said += (
                f" That leaves {counted(below.sum(), 'store')} below 0, such as "
                f"{ids[int(below.argmax())]}, which count as 0."
            )
        file.doubt("returns", said)
    return np.maximum(sums, 0) + 0.0


def say_summed(file: RawTable, lines: int, stores: int) -> None:
    """Tell the user how many lines were summed into how many stores, and update the row counts."""
    file.counts["summed"] += lines - stores
    progress.note(f"Summed {counted(lines, 'line')} into {counted(stores, 'store')}.")
