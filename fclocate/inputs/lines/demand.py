"""Sums order lines into the demand of stores that are already loaded."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fclocate.errors import InputError
from fclocate.inputs import checked
from fclocate.inputs.checked import CheckedInput, FilePart
from fclocate.inputs.faults import Faults
from fclocate.inputs.formats.detection import Source
from fclocate.inputs.formats.raw import Column, RawTable, as_mask
from fclocate.inputs.headers import lookalikes, matching
from fclocate.inputs.headers.header import parse
from fclocate.inputs.headers.roles import CASES, LAYOUTS
from fclocate.inputs.ids import IDS_LOOKED_UP, advice_to_reload, as_loaded
from fclocate.inputs.lines import quantities
from fclocate.inputs.lines.cases import case_columns, cases_of_lines, without_waived_columns
from fclocate.inputs.lines.coded import Roles, read_lines
from fclocate.inputs.lines.products import product_shares, products_of_lines
from fclocate.inputs.points import summing, totals
from fclocate.inputs.points.summing import KeyGroups
from fclocate.inputs.shapes import several_columns
from fclocate.network.options import ReadOptions, chosen_headers, repeated_headers

_LAYOUT = LAYOUTS["demand"]
_ROLES = {**_LAYOUT.roles, **CASES.roles}
_HEADERS = "the headers"  # the made column that holds the periods or futures of a wide table
_UNKNOWN = "is not among the stores"
HeaderHolding = Callable[[list[str]], str | None]


def read_demand(
    sources: Sequence[Source],
    options: ReadOptions,
    store_ids: pa.Array,
    products: Collection[str],
    header_holding: HeaderHolding,
) -> CheckedInput:
    """Read order lines, and sum their quantities into a demand for each store that they name.

    The stores must be among `store_ids`. If the lines name products, the result also has each
    product's share of each store's demand. They are spelt as the `products` of the loaded sources.
    Any periods and futures are kept apart too. `header_holding` finds the column of the stores'
    file that has some ids, for advice.
    """
    chosen, across = chosen_headers(options), _role_across(options)
    if across:
        chosen |= {"demand": chosen[across], across: _HEADERS}
    if options.no_header and not chosen:
        chosen = {"store_id": "1", "demand": "2"}

    def shape(table: RawTable) -> RawTable:
        """Make periods, futures or products of several columns of amounts, or add those up."""
        if across:
            return several_columns.as_lines(table, options, across, _HEADERS)
        has_products = "product" in chosen or _product_column(table, {}, chosen)
        if repeated_headers(options).keys() == {"demand"} and not has_products:
            return several_columns.as_lines(table, options, "demand", "product")
        return several_columns.added_up(table, _LAYOUT.roles, options)

    def choose(head: RawTable) -> dict[str, Roles]:
        """Pick the columns of stores, products, cases and quantities from a file's first rows."""
        used = matching.chosen_columns(head, _ROLES, chosen)
        of_products = _product_column(head, used, chosen)
        used |= of_products
        of_cases = case_columns(head, used, chosen)
        used |= of_cases
        ids = {
            "store_id": used.get("store_id") or _id_column(head, used, store_ids, header_holding)
        }
        checked.say_columns(head, ids | of_products | of_cases)
        return {
            "store": ids,
            "product": of_products,
            **{role: {role: column} for role, column in of_cases.items()},
            quantities.GROUP: quantities.quantity_column(head, "demand", used | ids, chosen),
        }

    files, parts = read_lines("demand", sources, options, choose, shape), []
    files = [without_waived_columns(file, chosen) for file in files]
    for file in files:
        group = file.groups["store"]
        faults, column = Faults(group.table), as_loaded(group.taken["store_id"], store_ids)
        is_known = as_mask(pc.is_in(column.text, store_ids))
        with faults.excusing(is_known):
            totals.mark_totals(faults, column, ~is_known)
        faults.add(column.empty, "is missing", column)
        faults.add(~is_known & ~column.empty, _UNKNOWN, column)
        parts.append(FilePart(faults, {"store_id": column.text}, group.taken))
    found = [{"store": part.faults} for part in parts]
    if len({"product" in file.groups for file in files}) > 1:
        raise InputError("Some of these files have products and some have none.")
    for file, own in zip(files, found, strict=True):
        if named := file.groups.get("product"):
            own["product"] = Faults(named.table)
            checked.mark_error_values(own["product"], named.taken)
    strangers = [part.taken["store_id"] for part in parts if _UNKNOWN in part.faults.causes()]
    advice = _other_ids(strangers[0], header_holding) if strangers else ""
    lines = quantities.good_lines(files, found, options, advice, keeps_cases=True)
    ids, code = checked.joined(parts)["store_id"].combine_chunks(), lines.codes["store"]
    alike = KeyGroups.of(ids)
    store = alike.number[code]
    used = np.flatnonzero(np.bincount(store))
    ids, first = ids.take(alike.first[used]), parts[0].faults.table
    sums, returns = summing.sums(store, lines.quantity)[used], lines.quantity[lines.quantity < 0]
    table = pa.table({"store_id": ids, "demand": quantities.netted(first, sums, returns, ids)})
    quantities.say_summed(first, len(code), len(table))
    goods = products_of_lines(files, lines, products)
    row = np.searchsorted(used, store)
    shares = goods and product_shares(goods, row, lines.quantity, ids)
    cases = cases_of_lines(files, lines, row, goods, options)
    packed = checked.packed("demand", parts, table, lines.rejected)
    return replace(packed, products=shares, cases=cases)


def _role_across(options: ReadOptions) -> str | None:
    """Return "period" or "future" if --column names a column of amounts for each of those.

    Raise InputError if it names other columns of amounts too.
    """
    repeated = repeated_headers(options)
    role = next((role for role in ("period", "future") if role in repeated), None)
    if role and (others := (repeated.keys() | options.columns.keys() & {"demand"}) - {role}):
        other = "--column demand=" if "demand" in others else f"a repeated --column {min(others)}="
        raise InputError(
            f"A repeated --column {role}= names the columns that hold each {role}'s demand, so it "
            f"does not go with {other}."
        )
    return role


def _other_ids(column: Column, header_holding: HeaderHolding) -> str:
    """Return advice if the stores' file has this column's values in another column than its ids."""
    header = header_holding(column.sample(2000).distinct()[:IDS_LOOKED_UP])
    return advice_to_reload({"stores": header}) if header else ""


def _product_column(head: RawTable, used: Roles, chosen: Mapping[str, str]) -> Roles:
    """Return {"product": column} for the column of products, or {} if there is none."""
    free, role = matching.unused_columns(head, used), _LAYOUT.roles["product"]
    column = used.get("product")
    if "product" not in chosen:
        column = matching.best_column(head, free, "product", role, _LAYOUT)
    return {"product": column} if column else {}


def _id_column(
    head: RawTable, used: Roles, store_ids: pa.Array, header_holding: HeaderHolding
) -> Column:
    """Return the column that holds the stores' ids, judging by its header and its values.

    Of the columns that are headed like ids, take the one with the largest share of known ids. If
    there is none, take the only column that mostly holds known ids, or raise InputError.
    """
    role, free = _LAYOUT.roles["store_id"], matching.unused_columns(head, used)

    def share_known(column: Column) -> float:
        """Return the fraction of the column's first filled cells that are known store ids."""
        cells = as_loaded(column.sample(2000), store_ids).text
        return float(as_mask(pc.is_in(cells, store_ids)).mean()) if len(cells) else 0

    def is_worded(column: Column) -> bool:
        """Return whether a column's header suggests that it holds store ids.

        A header that only mentions a store or destination counts if most cells are known store ids,
        and the column does not look like an amount.
        """
        header = parse(column.name)
        is_ours = header.party in ("store", "destination") and not lookalikes.may_be_an_amount(
            column
        )
        return bool(role.fit(header)) or (is_ours and share_known(column) > 0.5)

    if worded := sorted(
        filter(is_worded, free), key=lambda one: role.fit(parse(one.name)) or (9, 0)
    ):
        return max(worded, key=share_known)
    # Small numbers may match ids by chance, so values decide only if just one column fits.
    holding = [
        c for c in free if share_known(c) > 0.5 and not _LAYOUT.roles["demand"].fit(parse(c.name))
    ]
    holding = [c for c in holding if parse(c.name).party is None or c.sample().matches(r"\D").any()]
    if len(holding) != 1:
        for column in free if not holding else ():
            if advice := _other_ids(column, header_holding):
                cause = matching.missing(head, "store_id").cause
                raise InputError(cause, f"{column.name} names the stores. {advice}")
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
