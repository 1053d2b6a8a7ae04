"""Reads and writes scenario files in TOML, and reads tables of freight costs by distance band."""

import difflib
import itertools
import json
import math
import os
import tomllib
from collections import ChainMap, Counter
from collections.abc import Sequence
from dataclasses import fields
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from fclocate.errors import InputError
from fclocate.inputs import checked, opening
from fclocate.inputs.checked import FilePart
from fclocate.inputs.faults import Faults, settle
from fclocate.inputs.formats.detection import opened
from fclocate.inputs.formats.raw import RawTable
from fclocate.inputs.headers import lookalikes, matching
from fclocate.inputs.headers.header import parse
from fclocate.inputs.headers.roles import LAYOUTS
from fclocate.inputs.numbers import NumberReader
from fclocate.network.bands import Band
from fclocate.network.options import ReadOptions, type_of
from fclocate.network.scenario import (
    OF_CASES,
    REPEATED,
    TYPES,
    Scenario,
    check_probability,
    only,
    settings_of,
    varied,
)
from fclocate.network.units import KM, MILE, Unit

# What TOML may hold for each type of setting. Any other setting is text.
_KINDS: dict[Any, tuple[tuple[type, ...], str]] = {
    float: ((int, float), "a number"),
    int: ((int,), "a whole number"),
    bool: ((bool,), "true or false"),
    Sequence[str]: ((list, str), "a list of ids"),
    Sequence[Band]: ((list, str), "a list of tables, or the name of a file"),
}
_MOST_SCENARIOS = 10_000


def read_scenario(file: str | os.PathLike[str]) -> Scenario:
    """Read a scenario from a TOML file whose keys are the scenario's flags.

    The scenario's name defaults to the file's.
    """
    return only(read_scenarios(file))


def read_scenarios(file: str | os.PathLike[str]) -> list[Scenario]:
    """Read a TOML scenario file, and return a scenario for each combination in its [grid].

    The file's keys are the scenario's flags, and each key of [grid] has a list of values. Keys
    that move together share one key, with commas between, and have a list for each step. A file
    without a grid gives one scenario.

    A scenario's probability is the product of those of its steps, and of any at the top of the
    file. If the file gives any, a key of the grid without one has equally likely steps.
    """
    with opened(file) as (source, path, _):
        try:
            document = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        except (tomllib.TOMLDecodeError, UnicodeError) as error:
            raise InputError(f"{source} is not TOML in UTF-8: {error}.") from error
    grid = document.pop("grid", {})
    if not isinstance(grid, dict) or not all(isinstance(v, list) and v for v in grid.values()):
        raise InputError(f"{source}: each key of [grid] takes a list, as in rate = [0.001, 0.002].")
    if math.prod(map(len, grid.values())) > _MOST_SCENARIOS:
        raise InputError(f"{source}: the grid has more than {_MOST_SCENARIOS:,} scenarios.")
    folder = Path(file).parent
    axes = [
        [_settings(source, _step(source, keys, step), folder) for step in steps]
        for keys, steps in grid.items()
    ]
    settings = _settings(source, {"name": Path(file).stem} | document, folder)
    probabilities = _take_probabilities(settings, axes)
    if repeated := [
        key for key, n in Counter(k for axis in axes for k in axis[0]).items() if n > 1
    ]:
        raise InputError(f"{source}: [grid] has {repeated[0]} twice.")
    changes = [dict(ChainMap(*reversed(point))) for point in itertools.product(*axes)]
    # The base takes the grid's first values, since its other settings may be invalid without them.
    base = Scenario(**settings | changes[0])
    return [
        varied(base, change | {"probability": probability})
        for change, probability in zip(changes, probabilities, strict=True)
    ]


def _take_probabilities(
    top: dict[str, Any], axes: list[list[dict[str, Any]]]
) -> list[float | None]:
    """Take the probabilities out of a file's settings, and return that of each point of its grid.

    `top` has the settings outside the grid, and `axes` those of each step of each key. All are None
    if the file gives no probability.
    """
    axes = [[top], *axes]
    is_given = any("probability" in axis[0] for axis in axes)
    chances = [[step.pop("probability", 1 / len(axis)) for step in axis] for axis in axes]
    for chance in itertools.chain(*chances):
        check_probability(chance)
    return [math.prod(point) if is_given else None for point in itertools.product(*chances)]


def as_toml(scenario: Scenario) -> str:
    """Return the text of a scenario file with the scenario's settings, but not its name."""
    lines = []
    for name, value in settings_of(scenario).items():
        text = json.dumps(int(value) if TYPES[name] is int else value, ensure_ascii=False)
        if name == "bands":
            bands = [
                f"{{up_to_km = {end or math.inf}, cost = {cost}, rate_per_km = {rate}}}"
                for end, cost, rate in value
            ]
            text = f"[{', '.join(bands)}]"
        lines.append(f"{name} = {text}\n")
    return "".join(lines)


def _step(source: str, keys: str, values: Any) -> dict[str, Any]:
    """Return {setting: value} for one entry of a list in a scenario file's [grid] table.

    `keys` may name several settings, with commas between. `values` must then be a list with one
    value for each, or InputError is raised.
    """
    names = [name.strip() for name in keys.split(",")]
    if len(names) == 1:
        return {keys: values}
    if not isinstance(values, list) or len(values) != len(set(names)) or len(values) != len(names):
        raise InputError(
            f'{source}: each step of "{keys}" takes {len(names)} values, one for each key, as in '
            '"rate, inbound_rate" = [[0.01, 0.004], [0.02, 0.008]].'
        )
    return dict(zip(names, values, strict=True))


def _settings(source: str, table: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Check a TOML table, and convert it to keyword arguments for `Scenario`.

    The path of a file of bands is relative to `folder`.
    """
    settings = _checked(source, table, TYPES)
    for key in (key for key in settings if TYPES[key] == Sequence[str]):
        ids = settings[key]
        if isinstance(ids, str):
            ids = [ids] if key in REPEATED else ids.split(",")
        settings[key] = [str(id).strip() for id in ids]
    if isinstance(bands := settings.get("bands"), str):
        settings["bands"] = read_bands(folder / bands)
    elif bands is not None:
        types = {one.name: type_of(one) for one in fields(Band)}
        settings["bands"] = [Band(**_checked(source, band, types)) for band in bands]
    return settings


def read_bands(file: str | os.PathLike[str]) -> list[Band]:
    """Read a table of freight costs by distance band.

    Its columns are up_to, and cost or rate or both. An empty up_to has no end. A header may name
    its unit, as in up_to_km or per_mile. If it does not, the unit is the scenario's.
    """
    options = ReadOptions()

    def read(table: RawTable) -> FilePart:
        """Find one table's distance limit, cost and rate columns, and parse their numbers."""
        taken, faults = checked.take_columns("bands", table, options), Faults(table)
        # An unused column of text is harmless, but one of numbers may be a cost that we would miss.
        has_idle_amounts = any(
            map(lookalikes.may_be_an_amount, matching.unused_columns(table, taken))
        )
        if "up_to_km" not in taken or has_idle_amounts or len(taken) < 2:
            found = ", ".join(column.name for column in table.columns)
            wanted = ", ".join(LAYOUTS["bands"].roles)
            raise InputError(f"{table.source} has the columns {found}; bands have {wanted}.")
        checked.mark_error_values(faults, taken)
        numbers = NumberReader(faults, None, taken.values())
        values = {role: numbers.amount(column, optional=True) for role, column in taken.items()}
        return FilePart(faults, values, taken)

    (part,) = opening.read_parts("bands", [file], options, read)
    settle([part.faults], skip=False, advice="Mend them.")
    columns = {}
    for role, values in part.values.items():
        values = np.nan_to_num(values, nan=math.inf if role == "up_to_km" else 0.0)
        unit = _unit_named(part.taken[role].name)
        if role == "up_to_km":
            role, values = (role, values * unit.km) if unit else ("up_to", values)
        elif role == "rate" and unit:
            role, values = "rate_per_km", values / unit.km
        columns[role] = values.tolist()
    return [
        Band(**dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)
    ]


def _unit_named(header: str) -> Unit | None:
    """Return the unit that a header mentions, km or miles, or None if it mentions neither."""
    if "km" in header.lower():
        return KM
    return MILE if "mile" in header.lower() or parse(header).length_unit == "miles" else None


def _checked(source: str, table: Any, known: dict[str, Any]) -> dict[str, Any]:
    """Return a TOML table with "_" for "-" in its keys, refusing unknown keys and wrong types.

    `known` has the type of each key that is allowed.
    """
    if not isinstance(table, dict):
        raise InputError(f"{source}: each band is a table such as {{up_to_km = 100, cost = 2}}.")
    settings = {key.replace("-", "_"): value for key, value in table.items()}
    for key, value in settings.items():
        if key not in known:
            close = difflib.get_close_matches(key, known, 1)
            hint = f"Did you mean {close[0]}?" if close else f"The keys are {', '.join(known)}."
            if key in ("fixed_cost_scale", "scale", "scales"):
                hint = "Give --fixed-cost-scale or, for several in a study, --scales."
            raise InputError(f"{source}: there is no key '{key}'. {hint}")
        kinds, description = _KINDS.get(known[key], ((str,), "text"))
        if key in OF_CASES:
            kinds, description = (str, int, date), "text, a whole number or a date"
        if type(value) not in kinds:
            raise InputError(f"{source}: {key} must be {description}, not {value!r}.")
    return settings
