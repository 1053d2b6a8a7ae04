"""A table as a file gave it, before any column has a meaning."""

import json
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from fclocate import progress
from fclocate.arrays import Floats, Ints, Mask
from fclocate.errors import InputError
from fclocate.inputs.formats import limits
from fclocate.words import as_typed

TEXT = pa.large_string()
_PADDING = (
    " \t\r\n\x0b\x0c\x1a\x00\u00a0\u2002\u2003\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"
)
_BRACKETS = r"(?<=\S)\s*[(\[].*?[)\]]"
_PADDING_STARTS = bytes({sign.encode()[0] for sign in _PADDING})


@dataclass(frozen=True)
class Doubt:
    """A warning that a guess about a file may be wrong. `detail` names the flag that settles it."""

    kind: str
    detail: str
    role: str | None = None  # of the column that it is about


@dataclass(frozen=True)
class Column:
    """One column of a file: its header, and its cells as `text`, which is null where empty.

    `numbers` has the cells' values too, if the format stores numbers as such.
    """

    name: str
    text: pa.Array
    numbers: Floats | None = None
    origins: pa.Array | None = None  # each cell's own header, if the column was made of others
    number: int = 0  # its place in the file, from 1, counting empty columns too
    has_merged_numbers: bool = False  # whether a number was copied down the rows of a merged cell

    def take(self, rows: Ints) -> "Column":
        """Return the column with only the rows at these indices."""
        numbers = None if self.numbers is None else self.numbers[rows]
        origins = None if self.origins is None else self.origins.take(rows)
        return replace(self, text=self.text.take(rows), numbers=numbers, origins=origins)

    @property
    def is_unnamed(self) -> bool:
        """Whether the file gave the column no header."""
        return self.name == f"column {self.number}"

    @property
    def empty(self) -> Mask:
        """A mask of the cells that are empty."""
        return as_mask(self.text.is_null())

    def sample(self, count: int = 200) -> "Column":
        """Return a column of the first `count` cells that are not empty."""
        if not self.text.null_count:
            return self.take(np.arange(min(count, len(self.text))))
        return self.take(np.flatnonzero(~self.empty)[:count])

    def distinct(self) -> list[str]:
        """Return the different texts in the column, in the order of their first rows."""
        return list(self.text.drop_null().unique().to_pylist())

    def matches(self, pattern: str) -> Mask:
        """Return a mask of the cells in which the regular expression finds a match."""
        return as_mask(pc.match_substring_regex(self.text, pattern))


@dataclass(frozen=True)
class RawTable:
    """The columns of a file as they were read, with each row's number and any geometry."""

    source: str
    columns: list[Column]
    rows: Ints  # each row's number in the file, from 1
    geometry: NDArray[Any] | None = None  # of shapely geometries, None where missing
    crs: Any = None
    separator: str | None = None
    overfull: Mask | None = None  # rows with more cells than the header
    ignored: list[Column] = field(default_factory=list)  # set aside by --ignore
    aliases: Mapping[str, str] = field(default_factory=dict)  # the names of columns made by flags
    headers_of_cells: Sequence[str] = ()  # of the columns whose cells were made into lines
    # `doubts`, `counts` and `headers_used` are shared with every table that is made from this one.
    doubts: list[Doubt] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)  # rows "read", "rejected" and so on
    headers_used: dict[str, list[str]] = field(default_factory=dict)  # by role
    flag: str = "--column"  # the flag that gives roles to this table's columns
    role_prefix: str = ""
    # For a file that is read in pieces: yields the later rows of the given columns, untrimmed.
    rest: Callable[[list[Column]], Iterator["RawTable"]] | None = None

    def __len__(self) -> int:
        return len(self.rows)

    def doubt(self, kind: str, detail: str, role: str | None = None) -> None:
        """Show the user a warning about this file, and append it to `doubts`.

        It is stored with the input, so that every solve can repeat it.
        """
        self.doubts.append(Doubt(kind, f"{self.source}: {detail}", role))
        progress.warn(self.doubts[-1].detail)

    def choice(self, role: str, header: str) -> str:
        """Return the flag that a user would type to read this header as `role`, for a message.

        An example is `--column lat=Y`.
        """
        return as_typed(self.flag, f"{self.role_prefix}{role}={header}")

    def filter(self, header: str, values: list[str]) -> str:
        """Return the flag that a user would type to keep only the rows with these values."""
        return as_typed("--where", f"{header}={','.join(values)}")

    def keep(self, wanted: Mask) -> "RawTable":
        """Return the table with only the rows where the mask is true."""
        return self if wanted.all() else self.take(np.flatnonzero(wanted))

    def take(self, rows: Ints) -> "RawTable":
        """Return a table of the rows at these indices."""
        return replace(
            self,
            columns=[column.take(rows) for column in self.columns],
            ignored=[column.take(rows) for column in self.ignored],
            rows=self.rows[rows],
            geometry=None if self.geometry is None else self.geometry[rows],
            overfull=None if self.overfull is None else self.overfull[rows],
        )


def cells_of(name: str, columns: Sequence[Column], rows: Ints, places: Ints) -> Column:
    """Return one column of cells from several: the cell in `rows[i]` of `columns[places[i]]`."""
    height = len(columns[0].text)
    numbers = [np.full(height, np.nan) if c.numbers is None else c.numbers for c in columns]
    stacked = Column(name, pa.concat_arrays([c.text for c in columns]), np.concatenate(numbers))
    return stacked.take(places * height + rows)


def as_mask(values: pa.Array) -> Mask:
    """Convert Arrow booleans to a numpy mask, in which a null is False."""
    mask: Mask = values.fill_null(False).to_numpy(zero_copy_only=False)
    return mask


def has_byte(text: pa.Array, among: bytes) -> bool:
    """Return whether the array's text may hold any of these bytes, to spare a slower search.

    For a slice of an array, the bytes outside the slice count too.
    """
    data = (text.buffers()[2] or pa.py_buffer(b"")).to_pybytes()
    return any(byte in data for byte in among)


def cleaned(text: pa.Array) -> pa.Array:
    """Return the cells trimmed, with empty ones as null and no-break spaces as plain ones.

    A NUL, which PostgreSQL's text cannot hold, becomes the replacement character.
    """
    text = text.cast(TEXT)
    if has_byte(text, _PADDING_STARTS):
        text = pc.replace_substring(pc.utf8_trim(text, _PADDING), "\0", "\ufffd")
        text = pc.replace_substring(text, "\u00a0", " ")  # it looks like a space, so must match one
    is_empty = pc.equal(pc.binary_length(text), 0)
    return pc.if_else(is_empty, pa.scalar(None, TEXT), text) if pc.any(is_empty).as_py() else text


def from_arrow(source: str, table: pa.Table) -> RawTable:
    """Convert an Arrow table with columns of any types to a raw table."""
    limits.check_shape(source, table.num_rows, table.num_columns)
    columns = [
        replace(
            _typed_column(source, name.strip(), table.column(place).combine_chunks()),
            number=place + 1,
        )
        for place, name in enumerate(table.column_names)
    ]
    return RawTable(source, columns, np.arange(1, table.num_rows + 1))


def _typed_column(source: str, name: str, values: pa.Array) -> Column:
    """Convert an Arrow array of any type to a `Column` of text.

    Floats and decimals are also kept as numbers. Binary values become hex, and nested ones JSON.
    """
    kind = values.type
    if pa.types.is_dictionary(kind):
        return _typed_column(source, name, values.dictionary_decode())
    if pa.types.is_binary(kind) or pa.types.is_large_binary(kind):
        return Column(name, pa.array([v and v.hex() for v in values.to_pylist()], TEXT))
    try:
        text = values.cast(TEXT)
        text.validate(full=True)
    except pa.ArrowNotImplementedError:
        cells = [None if v is None else json.dumps(v, default=str) for v in values.to_pylist()]
        text = pa.array(cells, TEXT)
    except pa.ArrowInvalid as error:
        raise InputError(f"{source}: column {name} is not UTF-8; give --encoding.") from error
    if not (pa.types.is_floating(kind) or pa.types.is_decimal(kind)):
        return Column(name, cleaned(text))
    numbers = text.cast(pa.float64()).to_numpy(zero_copy_only=False)
    # An id kept as a float must read 12345678000195, not 1.2345678000195e+13.
    whole = (numbers == np.rint(numbers)) & (np.abs(numbers) < 2**53)
    if whole.any():
        digits = pa.array(np.where(whole, numbers, 0).astype(np.int64)).cast(TEXT)
        text = pc.if_else(whole, digits, text)
    return Column(name, text, numbers)


def plain(header: str) -> str:
    """Normalise a header for matching: `Custo Fixo (R$)` and `custoFixo` become `custo_fixo`."""
    bare = unicodedata.normalize("NFKD", header).encode("ascii", "ignore").decode()
    bare = re.sub(_BRACKETS, "", bare)
    if not header.isascii():
        own = re.sub(_BRACKETS, "", unicodedata.normalize("NFKC", header))
        if not re.search("[A-Za-z]", unicodedata.normalize("NFKD", own)):  # in another script
            return "_".join(re.findall(r"[^\W\d_]+|\d+", own.lower()))
    return "_".join(re.findall(r"[a-z]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare).lower()))
