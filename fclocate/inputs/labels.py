"""Knows an id, a name or a state by the words in its header, where no whole header is known.

A column found so also stays among the attributes, where programs may be reading it.
"""

import re
from collections.abc import Iterable, Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fclocate.inputs.formats.raw import Column, RawTable, plain
from fclocate.inputs.headers import POSTCODE

_THINGS = (
    "store shop site loc location cust customer client branch outlet unit plant depot dc cd wh "
    "warehouse facility candidate base hub node point place account loja cliente filial tienda "
    "sucursal"
)
_ID = "id ids code cod codigo no nr nbr num number numero key ref clave sku"
_NAME = "name nome nombre nom"
_TOWN = "city town cidade ciudad municipio municipality comuna ville stadt locality"
_STATE = "state st province prov provincia uf estado prefecture oblast"
_REGION = "region regiao country pais department departamento county"
_OF_SOMETHING_ELSE = (
    f"{_TOWN} {_STATE} {_REGION} zip postal post postcode cep phone tel telefone fax street house "
    "address area district ibge fips mun type category group manager owner contact file of"
)
_ROW_NUMBER = "gid fid ogc_fid oid objectid object_id index row rownum row_number row_id unnamed_0"
_GLUED = re.compile(
    "({things})({labels})|({labels})({things})".format(
        things=_THINGS.replace(" ", "|"), labels=f"{_ID} {_NAME} {_TOWN} {_STATE}".replace(" ", "|")
    )
)


def words(header: str) -> set[str]:
    """The words of a header, even if glued: `SHOPSTATE` has shop and state."""
    found = set(plain(header).split("_"))
    for glued in filter(None, map(_GLUED.fullmatch, list(found))):
        found |= set(filter(None, glued.groups()))
    return found


def is_row_number(header: str, cells: pa.Array | None) -> bool:
    """Whether a column is headed like a row number, or counts up from 0 or 1."""
    if plain(header) in _ROW_NUMBER.split():
        return True
    if cells is None or (start := cells[0].as_py()) not in ("0", "1"):
        return False
    counting = pa.array(np.arange(len(cells)) + int(start)).cast(cells.type)
    return bool(pc.all(pc.equal(cells, counting), skip_nulls=False).as_py())


def likely_id(table: RawTable, unused: Iterable[Column], in_use: Column | None) -> Column | None:
    """A column that looks like the rows' real id, while they go by their numbers."""
    if not len(table) or (in_use and plain(in_use.name) not in _ROW_NUMBER.split()):
        return None
    numbered = (
        in_use.text if in_use else pa.array(np.arange(len(table)) + 1).cast(pa.large_string())
    )
    for column in sorted(unused, key=lambda one: not words(one.name) & set(_THINGS.split())):
        said = words(column.name)
        is_id = said & set(_ID.split()) or plain(column.name) in _THINGS.split()
        if (
            is_id
            and not said & set(_OF_SOMETHING_ELSE.split())
            and plain(column.name) not in _ROW_NUMBER.split()
            and 2 * len(column.text.drop_null().unique()) > len(table)
            and not column.text.equals(numbered)
        ):
            return column
    return None


def may_be_an_amount(column: Column) -> bool:
    """Whether a column holds numbers, under a header that is not that of a code."""
    labels = f"{_ID} {_OF_SOMETHING_ELSE} {_ROW_NUMBER}".split()
    # Glued words count too, as in Postalcode or Hausnummer.
    is_code = re.search("(code|number|nummer|phone)$", plain(column.name))
    if is_code or words(column.name) & set(labels) or POSTCODE.rank(plain(column.name)):
        return False
    cells = column.sample()
    return bool(2 * cells.matches(r"^\p{Sc}? ?[\d.,]+$").sum() > len(cells.text))


def name_headers(headers: Iterable[str]) -> list[str]:
    others = set(_OF_SOMETHING_ELSE.split())
    return [h for h in headers if words(h) & set(_NAME.split()) and not words(h) & others]


def town_headers(headers: Iterable[str]) -> list[str]:
    codes = {*_ID.split(), "cd", "population", "pop", "lat", "lon"}
    return [h for h in headers if words(h) & set(_TOWN.split()) and not words(h) & codes]


def state_headers(headers: Iterable[str], *, or_regions: bool) -> list[str]:
    """The plainest first."""
    ranks: Mapping[str, int] = (
        dict.fromkeys(_REGION.split() if or_regions else (), 2)
        | dict.fromkeys(_STATE.split(), 0)
        | ({"st": 1} if or_regions else {"st": 3})
    )
    ranked = {h: min((ranks.get(word, 3) for word in words(h)), default=3) for h in headers}
    return sorted((header for header, rank in ranked.items() if rank < 3), key=ranked.__getitem__)


def region_headers(headers: Iterable[str]) -> list[str]:
    return [header for header in headers if plain(header) in ("region", "regiao")]


def country_headers(headers: Iterable[str]) -> list[str]:
    """The plainest first."""
    names, others = {"country", "pais", "iso2"}, {"origin", "origem", "origen", "billing", "bill"}
    found = [header for header in headers if words(header) & names and not words(header) & others]
    return sorted(found, key=lambda header: len(words(header) - {"code"}))
