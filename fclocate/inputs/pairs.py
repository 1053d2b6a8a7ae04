"""Unit costs or distances: long (a row for each pair) or wide (a column for each site or store)."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fclocate import progress
from fclocate.errors import InputError
from fclocate.inputs import checked, headers
from fclocate.inputs.checked import CheckedInput, Part
from fclocate.inputs.faults import Faults
from fclocate.inputs.formats import limits
from fclocate.inputs.formats.detection import Source
from fclocate.inputs.formats.raw import TEXT, Column, RawTable, as_mask
from fclocate.inputs.numbers import NumberReader
from fclocate.options import ReadOptions

KM_PER = {"km": 1.0, "m": 0.001, "miles": 1.609344}
_UNIT_WORDS = {
    "km": "km kms kilometres kilometers quilometros kilometros",
    "m": "m metres meters metros",
    "miles": "mi miles milhas millas",
}


@dataclass(frozen=True)
class KnownIds:
    """The ids already in the dataset; empty for an input that is not loaded yet."""

    store_id: list[str]
    candidate_id: list[str]


def read_pairs(
    kind: str, sources: Sequence[Source], options: ReadOptions, known: KnownIds, unit: str | None
) -> CheckedInput:
    """`kind` is costs or distances. Distances come back in km."""
    parts = checked.read_parts(
        kind, sources, options, lambda table: _read_part(kind, table, options, known, unit)
    )
    table = checked.joined(parts)
    ids = table["store_id"], table["candidate_id"]
    pairs = pc.binary_join_element_wise(*ids, pa.scalar("\0", TEXT)).combine_chunks()
    checked.mark_repeats(parts, pairs, "repeats an earlier pair")
    result = checked.finish(kind, parts, table, options)
    allowed = result.table.filter(pc.is_finite(result.table["measure"]))
    return replace(result, table=allowed)


def _read_part(
    kind: str, table: RawTable, options: ReadOptions, known: KnownIds, unit: str | None
) -> Part:
    roles = list(headers.ROLES[kind])
    taken, measure = checked.take_columns(kind, table, options), roles[-1]
    if {"store_id", "candidate_id"} <= set(taken) or (measure in taken and len(table.columns) <= 3):
        for role in roles:
            if role not in taken:
                raise headers.missing(table, role)
        checked.say_columns(table, taken)
        table = replace(table, columns=list(taken.values()))
    else:
        table = _made_long(table, taken, known)
        taken = dict(zip(roles, table.columns, strict=True))
    faults = Faults(table)
    values = {}
    for role, noun in (("store_id", "stores"), ("candidate_id", "candidates")):
        column, ids = taken[role], getattr(known, role)
        faults.add(column.empty, "is missing", column)
        if ids:
            listed = as_mask(pc.is_in(column.text, pa.array(ids, TEXT)))
            faults.add(~listed & ~column.empty, f"is not among the {noun}", column)
        values[role] = column.text
    numbers = NumberReader(faults, options.decimal, [taken[measure]])
    amounts = numbers.amount(taken[measure], optional=True)
    if kind == "distances":
        amounts *= KM_PER[unit or _unit_in(table.source, taken[measure].name)]
    return Part(faults, values | {"measure": amounts}, taken)


def _made_long(table: RawTable, taken: dict[str, Column], known: KnownIds) -> RawTable:
    label = taken.get("store_id") or taken.get("candidate_id") or table.columns[0]
    others = [column for column in table.columns if column is not label]
    if not others:
        raise InputError(f"{table.source} has only one column.")
    limits.check_shape(table.source, rows=len(table) * len(others))
    rows = np.repeat(np.arange(len(table)), len(others))
    places = np.tile(np.arange(len(others)), len(table))
    across = Column("header", pa.array([column.name for column in others], TEXT).take(places))
    numbers = [np.full(len(table), np.nan) if c.numbers is None else c.numbers for c in others]
    cells = Column("value", pa.concat_arrays([c.text for c in others]), np.concatenate(numbers))
    sites_down = _sites_run_down(label, others, "candidate_id" in taken, known)
    down, along = ("candidates", "stores") if sites_down else ("stores", "candidates")
    progress.note(f"{table.source}: {down} in column {label.name}, {along} along the header.")
    ids = [across, label.take(rows)] if sites_down else [label.take(rows), across]
    return replace(
        table,
        columns=[*ids, replace(cells.take(places * len(table) + rows), origins=across.text)],
        rows=table.rows[rows],
        overfull=None if table.overfull is None else table.overfull[rows],
    )


def _sites_run_down(label: Column, others: list[Column], said_so: bool, known: KnownIds) -> bool:
    down, along = set(label.text.to_pylist()), {column.name for column in others}
    stores, sites = set(known.store_id), set(known.candidate_id)
    usual = len(down & stores) + len(along & sites)
    turned = len(down & sites) + len(along & stores)
    return said_so if usual == turned else turned > usual


def _unit_in(source: str, header: str) -> str:
    words = set(re.findall(r"[a-z]+", header.lower()))
    unit = next((unit for unit, names in _UNIT_WORDS.items() if words & set(names.split())), "km")
    progress.note(f"{source}: the distances are read as {unit}; --unit names another.")
    return unit
