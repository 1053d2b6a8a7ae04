"""CSV and its kin, in whatever encoding and with whatever separator."""

import codecs
import csv
import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from fclocate import progress
from fclocate.errors import InputError
from fclocate.inputs.formats import grid, limits
from fclocate.inputs.formats.raw import RawTable

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SEPARATORS = (",", ";", "\t", "|")
_LONGEST_CELL = 2**28  # a boundary as WKT can be very long


def marked_encoding(start: bytes) -> str | None:
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def find_encoding(source: str, path: Path, given: str | None) -> str:
    if given:
        try:
            "".encode(given)
        except LookupError:
            raise InputError(f"--encoding {given} is not an encoding that Python knows.") from None
        return given
    with path.open("rb") as file:
        start = file.read(4096)
    if marked := marked_encoding(start):
        return marked
    if len(re.findall(rb"[\x00-\x08]", start.rstrip(b"\0"))) > 1 + len(start) // 200:
        raise InputError(
            f"{source} is not in a format that fclocate reads; see `fclocate load -h`."
        )
    if _is_utf8(source, path):
        return "utf-8"
    progress.note(f"{source} is not UTF-8, so it is read as cp1252; --encoding names another.")
    return "cp1252"


def undecodable(source: str, encoding: str) -> InputError:
    return InputError(f"{source} is not valid {encoding}. Name its encoding with --encoding.")


def read_text_table(source: str, path: Path, wanted: grid.Wanted) -> RawTable:
    encoding = find_encoding(source, path, wanted.options.encoding)
    if path.stat().st_size > limits.MOST_ROWS:
        limits.check_shape(source, rows=sum(block.count(b"\n") for block in _blocks(path)) - 1)
    csv.field_size_limit(_LONGEST_CELL)
    try:
        with path.open(encoding=encoding) as file:
            head = list(itertools.islice(file, grid.HEAD_ROWS)) or [""]
            head[0] = head[0].lstrip("\ufeff")
            separator = _separator(head, wanted)
            rows = _rows(source, itertools.chain(head, file), separator)
            table = grid.to_table(source, rows, wanted, typed=False)
    except UnicodeError as error:
        raise undecodable(source, encoding) from error
    _warn_of_swallowed_rows(table, separator)
    return replace(table, separator=separator)


def _warn_of_swallowed_rows(table: RawTable, separator: str) -> None:
    """Two stray quotes make one cell of all the rows between them."""
    for column in table.columns:
        for row in np.flatnonzero(column.matches("\n"))[:1000]:
            if column.text[row].as_py().count(separator) >= len(table.columns) - 1:
                progress.warn(
                    f"{table.source}, row {table.rows[row]}, column {column.name}: this cell "
                    "runs over lines that look like rows. If a quote is astray, they were lost."
                )
                return


def _blocks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while block := file.read(2**22):
            yield block


def _is_utf8(source: str, path: Path) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    line = 1
    try:
        for block in _blocks(path):
            decoder.decode(block)
            line += block.count(b"\n")
        decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        # Accented small letters in UTF-8: as cp1252 they would turn to "Ã£" without a word.
        if any(re.search(rb"\xc3[\xa0-\xbf]", block) for block in _blocks(path)):
            line += error.object.count(b"\n", 0, error.start)
            raise InputError(
                f"{source} mixes encodings: parts are UTF-8, but line {line} is not. Save it "
                "again in one, or force one with --encoding."
            ) from error
        return False
    return True


def _separator(head: list[str], wanted: grid.Wanted) -> str:
    """Also blanks Excel's `sep=` line in `head`."""
    declared = re.fullmatch(r'"?sep=(.)"?[\s;,]*', head[0], re.IGNORECASE)
    if declared:
        head[0] = "\n"
    if given := wanted.options.separator:
        given = "\t" if given in ("tab", "\\t") else given
        if len(given) != 1 or given in '"\r\n':
            raise InputError(f"--separator takes one character, or 'tab', not '{given}'.")
        return given
    if declared:
        return declared[1]

    def fit(separator: str) -> tuple[int, int, int]:
        rows = list(csv.reader(head, delimiter=separator, skipinitialspace=True))
        headed = 0 if wanted.options.no_header else max(map(wanted.score, rows), default=0)
        cells = sum(map(len, rows))
        return headed if headed > 1 else 0, sum(map(grid.numbers_in, rows)), cells

    return max(_SEPARATORS, key=fit)


def _rows(source: str, lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    # Strict, or one stray quote would swallow the rows after it.
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    done = 0
    try:
        for row in reader:
            done = reader.line_num
            yield row
    except csv.Error as error:
        raise InputError(
            f"{source}, line {done + 1}: a cell opens with a double quote that does not close at "
            'its end. A quote inside a quoted cell is written twice: "".'
        ) from error
