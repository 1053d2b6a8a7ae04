"""`--places`: gives a row the position of its postcode or its town."""

from collections import Counter
from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fclocate import progress
from fclocate.arrays import Mask
from fclocate.errors import InputError
from fclocate.geometry import Positions
from fclocate.inputs import checked, headers, labels
from fclocate.inputs.faults import Faults
from fclocate.inputs.formats.detection import Source
from fclocate.inputs.formats.raw import TEXT, Column, RawTable, plain
from fclocate.inputs.numbers import NumberReader
from fclocate.inputs.positions import coordinates
from fclocate.inputs.positions.columns import with_position
from fclocate.inputs.positions.gazetteer import Address, Gazetteer
from fclocate.network.options import ReadOptions

_NAMED = 20


def read_places(source: Source) -> Gazetteer:
    try:
        (part,) = checked.read_parts("places", [source], ReadOptions(), _read_part)
    except InputError as error:
        raise InputError(
            f"--places: {error.cause} A table of places has the headers lat, lon, and postcode "
            "or name; and perhaps state and country."
        ) from error
    table, kept = part.faults.table, np.flatnonzero(~part.faults.bad)
    if 0 < len(table) - len(kept) < len(table):
        progress.note(f"{table.source}: {len(table) - len(kept):,} places have no position.")
    by_name = {column.name: column for column in checked.unused_columns(table, part.taken)}
    codes = headers.Role(f"code codigo {headers.MUNICIPALITY_CODE}")
    admin = [name for name in by_name if plain(name) in ("admin_name", "admin_1", "region")]
    further = {
        "town": [name for name in by_name if codes.rank(plain(name))],
        "state": labels.state_headers(by_name, or_regions=False) or admin,
    }
    columns = {
        own: [part.taken[role]] if role in part.taken else []
        for own, role in zip(Address._fields, ("postcode", "name", "state", "country"), strict=True)
    }
    for own, names in further.items():
        columns[own] += [by_name[name] for name in names]
    if not (len(kept) and (columns["postcode"] or columns["town"])):
        raise InputError(f"--places: {table.source} has no postcodes or towns with a position.")
    columns = {own: [column.take(kept) for column in some] for own, some in columns.items()}
    return Gazetteer(table.source, Positions(**part.values)[kept], columns)


def _read_part(table: RawTable) -> checked.Part:
    options = ReadOptions()
    table, taken = with_position(table, checked.take_columns("places", table, options), options)
    faults = Faults(table)
    numbers = NumberReader(faults, None, [taken[axis] for axis in ("lat", "lon") if axis in taken])
    return checked.Part(faults, vars(coordinates.read(faults, taken, numbers, options)), taken)


def address_columns(
    table: RawTable, taken: Mapping[str, Column], chosen: Mapping[str, str], places: Gazetteer
) -> dict[str, Column]:
    """The columns that make up an address. They also keep any other role that they have."""
    roles = dict.fromkeys(Address._fields, headers.Role(""))
    roles["postcode"] = headers.POSTCODE
    found = headers.match(table, roles, {k: v for k, v in chosen.items() if k in roles})
    by_name = {column.name: column for column in table.columns}
    regions = [h for h in labels.region_headers(by_name) if places.knows_a_state(by_name[h])]
    states = labels.state_headers(by_name, or_regions=False) + regions
    guesses = {
        "town": [taken.get("municipality"), *map(by_name.get, labels.town_headers(by_name))],
        "state": [taken.get("state"), *map(by_name.get, states)],
        "country": list(map(by_name.get, labels.country_headers(by_name))),
    }
    if "postcode" not in found or not places.postcodes:
        guesses["town"] += [taken.get("name"), taken.get("id")]
    for part, columns in guesses.items():
        if part not in chosen and (column := next(filter(None, columns), None)):
            found[part] = column
    if not (("postcode" in found and places.postcodes) or ("town" in found and places.towns)):
        part = "postcode" if places.postcodes else "town"
        raise headers.missing(table, part, f", to look for in {places.source}")
    return {part: found[part] for part in Address._fields if part in found}


def look_up(
    faults: Faults, columns: Mapping[str, Column], places: Gazetteer, rows: Mask
) -> Positions:
    """Find the positions of these rows. The others are NaN, and one not found is a fault."""
    table, blank = faults.table, pa.repeat(pa.scalar("", TEXT), len(rows))
    cells = [columns[p].text.fill_null("") if p in columns else blank for p in Address._fields]
    keys = pc.binary_join_element_wise(*cells, pa.scalar("\0", TEXT)).filter(rows)
    coded = keys.dictionary_encode()
    which = coded.indices.to_numpy()
    addresses = [Address(*key.split("\0")) for key in coded.dictionary.to_pylist()]
    found = [places.find(address) for address in addresses]
    lat, lon = np.full((2, len(rows)), np.nan)
    lat[rows], lon[rows] = np.array([[one.lat, one.lon] for one in found]).reshape(-1, 2)[which].T
    parts = [column.text for column in columns.values()]
    whole = pc.binary_join_element_wise(
        *(part.fill_null("") for part in parts), pa.scalar(", ", TEXT)
    )
    named = Column(", ".join(column.name for column in columns.values()), whole)
    for fault in sorted({one.fault for one in found} - {""}):
        failed = np.zeros(len(rows), dtype=bool)
        failed[rows] = np.array([one.fault == fault for one in found])[which]
        faults.add(failed, fault, named)
    ways, missed = Counter[str](), Counter[str]()
    for address, one, count in zip(addresses, found, np.bincount(which).tolist(), strict=True):
        if one.fault:
            missed[" ".join(filter(None, address)) or "(empty)"] += count
        else:
            ways[one.by] += count
    if ways:
        told = " and ".join(f"{count:,} by {way}" for way, count in ways.items())
        progress.note(f"{table.source}: placed {told}, from {named.name} in {places.source}.")
    if missed:
        listed = [f"{address} ({count:,})" for address, count in missed.most_common(_NAMED)]
        more = f"; and {len(missed) - _NAMED:,} more" * (len(missed) > _NAMED)
        progress.warn(f"{table.source}: no one place for {'; '.join(listed)}{more}.")
    if far := [a for a, one in zip(addresses, found, strict=True) if one.is_far_from_town]:
        table.doubt(
            "position",
            f"the postcode lies far from every town of the row's name in {len(far):,} of the "
            f"addresses, such as {' '.join(filter(None, far[0]))}. The postcode counts; "
            "--column postcode= goes by the town.",
        )
    return Positions(lat, lon)
