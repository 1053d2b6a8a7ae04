"""`--where`: keeps the rows that have one of some values in a column."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow.compute as pc

from fclocate.errors import InputError
from fclocate.inputs.formats.raw import Column, RawTable, cleaned
from fclocate.inputs.headers.matching import named
from fclocate.words import in_prose

_VALUES_LISTED, _VALUES_REMEMBERED = 12, 1000


class RowFilter:
    """One serves all the files of a load, as a value may be in only one of them."""

    def __init__(self, where: Mapping[str, str | Sequence[str]]) -> None:
        self._where, self._kept = where, 0
        self._seen = {header: Counter[str]() for header in where}
        self._met: dict[str, set[str]] = {header: set() for header in where}

    def columns(self, table: RawTable) -> list[Column]:
        return [named(table, header) for header in self._where]

    def kept(self, table: RawTable, columns: list[Column]) -> RawTable:
        """The wanted rows. `columns` are the table's, one for each condition."""
        wanted = np.ones(len(table), dtype=bool)
        for header, column in zip(self._where, columns, strict=True):
            coded = pc.dictionary_encode(column.text.fill_null(""))
            cells, codes = cleaned(coded.dictionary).fill_null("").to_pylist(), coded.indices
            values = {value.casefold() for value in self._values(header)}
            fits = np.array([cell.casefold() in values for cell in cells], dtype=bool)
            wanted &= fits[codes.to_numpy()]
            self._met[header] |= {cells[code].casefold() for code in np.flatnonzero(fits)}
            if len(self._seen[header]) < _VALUES_REMEMBERED:
                self._seen[header].update(
                    dict(zip(cells, np.bincount(codes).tolist(), strict=True))
                )
        self._kept += int(wanted.sum())
        table.counts.update(read=len(table), filtered=int((~wanted).sum()))
        return table.keep(wanted)

    def finish(self, table: RawTable) -> None:
        """Refuse conditions that keep nothing, and doubt a value that no row has."""
        for header, met in self._met.items():
            whole, *parts = self._values(header)
            idle = [f"'{part}'" for part in parts if not {part.casefold(), whole.casefold()} & met]
            if not (idle and self._seen[header]):
                continue
            seen = [cell[:40] or "(empty)" for cell, _ in self._seen[header].most_common()]
            said = f"no row has {in_prose(idle, 5)} in column {header}, as --where asks. It has "
            said += f"{in_prose(seen, _VALUES_LISTED)}."
            if not met:
                raise InputError(f"{table.source}: {said}")
            table.doubt("idle_filter", said)
        if any(self._seen.values()) and not self._kept:
            raise InputError(f"{table.source}: no row meets all the conditions of --where at once.")

    def _values(self, header: str) -> list[str]:
        """A text may be one value with a comma in it, so the whole comes before its parts."""
        given = self._where[header]
        parts = given.split(",") if isinstance(given, str) else [str(value) for value in given]
        return [",".join(parts), *(part.strip() for part in parts)]
