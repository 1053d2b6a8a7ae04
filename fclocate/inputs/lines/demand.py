"""Sums order lines for stores that are already loaded."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fclocate.inputs import checked
from fclocate.inputs.checked import CheckedInput, Part
from fclocate.inputs.faults import Faults
from fclocate.inputs.formats.detection import Source
from fclocate.inputs.formats.raw import Column, RawTable, as_mask
from fclocate.inputs.headers import lookalikes, matching
from fclocate.inputs.headers.header import parse
from fclocate.inputs.headers.roles import LAYOUTS
from fclocate.inputs.lines import quantities
from fclocate.inputs.lines.coded import Roles, read_lines
from fclocate.inputs.points import summing, totals
from fclocate.inputs.points.summing import Groups
from fclocate.network.options import ReadOptions

_LAYOUT = LAYOUTS["demand"]


def read_demand(
    sources: Sequence[Source], options: ReadOptions, store_ids: pa.Array
) -> CheckedInput:
    """The store_id and demand of each store that has a line."""

    def choose(head: RawTable) -> dict[str, Roles]:
        chosen = options.columns
        if options.no_header and not chosen:
            chosen = {"store_id": "1", "demand": "2"}
        used = matching.chosen_columns(head, _LAYOUT.roles, chosen)
        ids = {"store_id": used.get("store_id") or _id_column(head, used, store_ids)}
        checked.say_columns(head, ids)
        return {
            "store": ids,
            quantities.GROUP: quantities.quantity_column(head, "demand", used | ids, chosen),
        }

    files, parts = read_lines("demand", sources, options, choose), []
    for file in files:
        group = file.groups["store"]
        faults, column = Faults(group.table), group.taken["store_id"]
        is_known = as_mask(pc.is_in(column.text, store_ids))
        with faults.excusing(is_known):
            totals.mark_totals(faults, column, ~is_known)
        faults.add(column.empty, "is missing", column)
        faults.add(~is_known & ~column.empty, "is not among the stores", column)
        parts.append(Part(faults, {"store_id": column.text}, group.taken))
    lines = quantities.good_lines(files, [{"store": part.faults} for part in parts], options)
    ids, code = checked.joined(parts)["store_id"].combine_chunks(), lines.codes["store"]
    alike = Groups.of(ids)
    store = alike.number[code]
    used = np.flatnonzero(np.bincount(store))
    ids, first = ids.take(alike.first[used]), parts[0].faults.table
    sums, returns = summing.sums(store, lines.quantity)[used], lines.quantity[lines.quantity < 0]
    table = pa.table({"store_id": ids, "demand": quantities.netted(first, sums, returns, ids)})
    quantities.say_summed(first, len(code), len(table))
    return checked.packed("demand", parts, table, lines.rejected)


def _id_column(head: RawTable, used: Roles, store_ids: pa.Array) -> Column:
    """Of the columns that are headed like the stores' ids, the one that holds most of them."""
    role, free = _LAYOUT.roles["store_id"], matching.unused_columns(head, used)

    def share_known(column: Column) -> float:
        cells = column.sample(2000).text
        return float(as_mask(pc.is_in(cells, store_ids)).mean()) if len(cells) else 0

    def is_worded(column: Column) -> bool:
        header = parse(column.name)
        is_ours = header.party in ("store", "destination") and not lookalikes.may_be_an_amount(
            column
        )
        return bool(role.fit(header)) or (is_ours and share_known(column) > 0.5)

    if worded := sorted(
        filter(is_worded, free), key=lambda one: role.fit(parse(one.name)) or (9, 0)
    ):
        return max(worded, key=share_known)
    # Small numbers are ids by chance, so they count only where nothing else could be meant.
    holding = [
        c for c in free if share_known(c) > 0.5 and not _LAYOUT.roles["demand"].fit(parse(c.name))
    ]
    holding = [column for column in holding if parse(column.name).party is None]
    if len(holding) != 1:
        raise matching.missing(
            head, "store_id", "; or, if the lines have places, give --sum-by-place"
        )
    (column,) = holding
    is_plain = len(head.columns) == 2 or column.sample().matches(r"\D").all()
    if not is_plain:
        head.doubt(
            "guessed_column",
            f"{column.name} was taken for the stores' ids, as it holds some. Confirm it with "
            f"{head.choice('store_id', column.name)}, or name another.",
        )
    return column
