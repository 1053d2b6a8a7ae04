"""Doubts that headers raise: a column in another unit than its role's, and one that goes unused."""

import re
from collections.abc import Mapping

from fclocate.inputs import checked, headers, labels
from fclocate.inputs.formats.raw import Column, RawTable, plain
from fclocate.inputs.headers import column_flag

_COSTS = "fixed_cost opening_cost closing_cost handling unit_cost cost"
_QUANTITIES = "demand capacity min_throughput"
_SIGNS = str.maketrans({"%": " pct ", "/": " per ", "(": " ", "[": " "})  # `plain` drops brackets
_PER = "(per|por)_(100_)?"
# The roles, a pattern over the header's words, and what the numbers would then be.
_OTHER_MEASURES = (
    (
        f"{_QUANTITIES} {_COSTS}",
        r"000s?|k|thousands?|millions?|mn|mil|milhares|milhoes|miles_de|millones",
        "in thousands or millions",
    ),
    (f"{_QUANTITIES} {_COSTS}", r"pct|percent|percentage", "a percentage"),
    ("capacity", r"used|utili[sz]ed|utili[sz]ation|remaining|spare|utilizada", "only a part of it"),
    ("capacity fixed_cost", r"sq_?(ft|m)|square_(feet|foot|met\w+)|m_2|ft_2", "by floor area"),
    ("fixed_cost", _PER + r"(unit|pallet|order|case|unidade|unidad)", "for each unit"),
    ("cost", _PER + r"(ton_|tonne_)?(km|mile|mi)", "for each km or mile"),
    (
        "cost",
        _PER + r"(truck|truckload|load|trip|shipment|container|viagem|viaje)",
        "for a whole load",
    ),
    ("cost", r"total", "for all of the store's demand"),
    (
        "cost",
        r"tolls?|fuel|surcharge|insurance|customs|handling|pedagio|peaje",
        "only a part of the freight",
    ),
    ("distance", r"mins?$|minutes|minutos|hours?|hrs?|horas|seconds|secs?|time", "a time"),
)
_USES = {
    "cost": "the cost of one unit, to be multiplied by the store's demand",
    "fixed_cost": "a site's whole fixed cost, as written",
    "capacity": "the capacity, in the units of the demand",
}
_SITE = "warehouse|dc|depot|cd|hub|facility|site|distribution_cent(er|re)|deposito|armazem|almacen"
_COST = "(_costs?|_fee|_penalty)(_.*)?"
_LOOKALIKES = {
    "stores": {
        "current_site": (
            rf"((current|home|primary|source|supplying|default)_)?({_SITE})(_(id|code|name))?"
            "|(ship|ships|shipped|supplied|served)_from",
            "the site that serves a store today",
        )
    },
    "candidates": {
        "existing": (
            "(is_)?(open|active|current|operating|operational)(_(now|today))?|in_use|ativo|activo",
            "whether a site exists today",
        ),
        "opening_cost": (f"(set_?up|start_?up|launch){_COST}", "the cost of opening a site"),
        "closing_cost": (
            f"(exit|closure|shut_?down|termination|decommissioning){_COST}",
            "the cost of closing a site",
        ),
    },
}


def doubt_meanings(
    kind: str, table: RawTable, taken: Mapping[str, Column], chosen: Mapping[str, str]
) -> None:
    """Doubt each column that was guessed, if its header suggests another meaning."""
    for role, column in taken.items():
        if role in chosen:
            continue
        confirm = column_flag(role, column)
        if plain(column.name) in headers.ROLES[kind][role].weak.split():
            table.doubt(
                "guessed_column",
                f"{column.name} was taken for the {role}, which is a guess. Confirm it with "
                f"{confirm}, name another, or give --column {role}= for none.",
            )
        elif other := _other_measure(role, column.name):
            use = _USES.get(role, f"the {role.replace('_', ' ')}, as written")
            table.doubt(
                "guessed_column",
                f"{column.name} was read as {use}, but by its header it may be {other}. If so, "
                f"convert it or name another column; if not, confirm it with {confirm}.",
            )


def _other_measure(role: str, header: str) -> str | None:
    words = plain(header.translate(_SIGNS))
    for roles, pattern, meaning in _OTHER_MEASURES:
        if role in roles.split() and re.search(f"(^|_)({pattern})(_|$)", words):
            return meaning
    return None


def doubt_unused(
    kind: str, table: RawTable, taken: Mapping[str, Column], chosen: Mapping[str, str]
) -> None:
    """Such a column is not taken unasked, as it may well mean something else."""
    for role, (pattern, meaning) in _LOOKALIKES.get(kind, {}).items():
        if role in taken or role in chosen:
            continue
        for column in checked.unused_columns(table, taken):
            if re.fullmatch(pattern, plain(column.name)) and _could_be(role, column):
                table.doubt(
                    "unused_column",
                    f"{column.name} plays no part. If it is {meaning}, give "
                    f"{column_flag(role, column)}; if not, --column {role}=.",
                )
                break


def _could_be(role: str, column: Column) -> bool:
    values = len(column.text.drop_null().unique())
    if role == "current_site":  # and not the store's own id
        return 0 < 2 * values <= len(column.text)
    return 0 < values <= 2 if role == "existing" else labels.may_be_an_amount(column)
