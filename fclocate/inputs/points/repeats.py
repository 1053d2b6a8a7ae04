"""Rows that are one store: order lines under one id, and copies under different row numbers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fclocate import progress
from fclocate.arrays import Floats, Ints, Mask
from fclocate.errors import InputError
from fclocate.geometry import Positions, great_circle_km, maybe_shared
from fclocate.inputs import checked, labels
from fclocate.inputs.checked import Part, first_rows, row_doubts
from fclocate.inputs.formats.raw import TEXT
from fclocate.network.options import ReadOptions
from fclocate.words import amount, counted

_SAME_PLACE_KM = 0.05
_MUCH_DEMAND = 0.1


@dataclass(frozen=True)
class _RepeatedIds:
    """The rows that repeat an id. `first` is, for each row, the first good row with its id."""

    first: Ints
    at_one_place: Mask
    elsewhere: Mask

    @classmethod
    def among(cls, table: pa.Table, bad: Mask) -> "_RepeatedIds":
        first = first_rows(table["id"].combine_chunks(), bad)
        later = first != np.arange(len(first))
        elsewhere = np.zeros(len(first), dtype=bool)
        if later.any() and "lat" in table.column_names:
            places = Positions(table["lat"].to_numpy(), table["lon"].to_numpy())
            elsewhere[later] = great_circle_km(places[later], places[first[later]]) > _SAME_PLACE_KM
        return cls(first, later & ~elsewhere, elsewhere)

    def are_copies(self, table: pa.Table) -> bool:
        """Whether every repeat at one place equals its first row in every cell."""
        later = np.flatnonzero(self.at_one_place)
        return bool(table.take(later).equals(table.take(self.first[later])))

    def summed(self, table: pa.Table) -> pa.Table:
        """Each first row gets the demand of its repeats, which keep theirs."""
        demand = table["demand"].to_numpy().copy()
        np.add.at(demand, self.first[self.at_one_place], demand[self.at_one_place])
        return table.set_column(table.column_names.index("demand"), "demand", pa.array(demand))


def one_row_each(
    parts: Sequence[Part], options: ReadOptions, *, sum_repeats: bool
) -> tuple[pa.Table, pa.Table]:
    """The good rows of all parts, with no id twice, and the record of the rows left out."""
    table = checked.joined(parts)
    if sum_repeats and not all(part.key for part in parts):
        raise InputError("--sum-repeats needs the stores' ids. Name them with --column id=HEADER.")
    repeated = _RepeatedIds.among(table, checked.bad_rows(parts))
    checked.mark_keys(parts, repeated.elsewhere, "repeats an earlier id, at another place")
    has_other_faults = checked.bad_rows(parts).any()
    if not sum_repeats:
        checked.mark_keys(parts, repeated.at_one_place, "repeats an earlier id")
    if "demand" not in table.column_names:
        return checked.good_rows(parts, table, options)
    loss, advice = _loss(table["demand"].to_numpy(), checked.bad_rows(parts))
    if repeated.at_one_place.any() and not sum_repeats:
        advice = "If a store has a row for each order, --sum-repeats adds up their demand."
        loss += " (--sum-repeats would keep that of repeated ids)"
        if has_other_faults:
            advice += " Mend the other faults."
        elif repeated.are_copies(table):
            advice += " If they are listed twice by mistake, --skip-bad-rows keeps the first."
    if not sum_repeats:
        return checked.good_rows(parts, table, options, advice, loss)
    _doubt_several_sites(table, repeated, parts[0])
    kept, rejected = checked.good_rows(parts, repeated.summed(table), options, advice, loss)
    stores = kept.filter(~repeated.at_one_place[~checked.bad_rows(parts)])
    progress.note(f"Summed {len(kept):,} rows into {counted(len(stores), 'store')}.")
    return stores, rejected


def _loss(demand: Floats, bad: Mask) -> tuple[str, str]:
    """The demand that goes with the bad rows, and whether to advise leaving them out."""
    returns, demand = demand[demand < 0], np.maximum(demand, 0)
    lost, total = np.nansum(demand[bad]), np.nansum(demand)
    share = lost / total if total else 0
    loss = f"{amount(lost)} of {amount(total)} in demand ({share:.1%})"
    if unread := int(np.isnan(demand[bad]).sum()):
        loss += f", and the unknown demand of {counted(unread, 'row')}"
    if len(returns):
        rows = counted(len(returns), "negative row")
        loss += f", and {rows} of {amount(returns.sum())} in all, which is not subtracted"
    if share > _MUCH_DEMAND:
        return f", with {loss}", f"Mend them: --skip-bad-rows would lose {loss}."
    return f", with {loss}", f"Mend them, or give --skip-bad-rows to load the rest, less {loss}."


def _doubt_several_sites(table: pa.Table, repeated: _RepeatedIds, part: Part) -> None:
    if "current_site" not in table.column_names:
        return
    named, later = table["current_site"].fill_null(""), np.flatnonzero(repeated.at_one_place)
    differs = pc.not_equal(named.take(later), named.take(repeated.first[later])).to_numpy()
    if len(stores := np.unique(repeated.first[later[differs]])):
        part.faults.table.doubt(
            "several_current_sites",
            f"the rows of {counted(len(stores), 'store')}, such as "
            f"{table['id'][stores[0]]}, differ in their current site. The first row's counts for "
            "all the store's demand; to keep them apart, give each site's rows an id of their own.",
        )


def copied_rows(parts: Sequence[Part], table: pa.Table, options: ReadOptions) -> list[pa.Table]:
    """Doubts for the rows that equal an earlier one in all but their row numbers."""
    suspects = maybe_shared(Positions(table["lat"].to_numpy(), table["lon"].to_numpy()), 2)
    if not len(suspects):
        return []
    first_file, key = parts[0].faults.table, parts[0].key
    # To choose a column that only counts is to say that it tells the stores apart.
    if key and not labels.is_row_number(key.name, None if "id" in options.columns else key.text):
        return []
    unused = checked.unused_columns(first_file, parts[0].taken)
    numbers = [column.name for column in unused if labels.is_row_number(column.name, column.text)]
    counters = {"id", *(checked.ATTRIBUTE + header for header in numbers)}
    what_differs = " and ".join([key.name, *numbers] if key else numbers) or "its place in the file"
    rows = table.take(suspects)
    cells = [
        rows[name].cast(TEXT).fill_null("") for name in rows.column_names if name not in counters
    ]
    keys = pc.binary_join_element_wise(*cells, pa.scalar("\0", TEXT)).combine_chunks()
    first = first_rows(keys, np.zeros(len(keys), dtype=bool))
    later = np.flatnonzero(first != np.arange(len(first)))
    originals = rows["id"].take(first[later]).to_pylist()
    details = [f"repeats {original} in all but {what_differs}" for original in originals]
    return [row_doubts("repeated_row", suspects[later], details)]
