"""Puts the names of periods, such as 2027-Q1, FY10 or March, in the order of time."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from fclocate.inputs.formats.grid import YEAR
from fclocate.inputs.formats.raw import RawTable
from fclocate.inputs.ranges import DateReader

# In English, Portuguese, Spanish, German and French. A name may be cut to three letters or more.
_MONTHS = (
    "january janeiro enero januar janvier",
    "february fevereiro febrero februar fevrier",
    "march marco marzo marz maerz mrz mars",
    "april abril avril",
    "may maio mayo mai",
    "june junho junio juni juin",
    "july julho julio juli juillet",
    "august agosto aout",
    "september setembro septiembre setiembre septembre",
    "october outubro octubre oktober octobre",
    "november novembro noviembre novembre",
    "december dezembro diciembre dezember decembre",
)
_MONTH_OF = {
    name[:letters]: month
    for month, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for letters in range(3, len(name) + 1)
}
_NUMBER = re.compile(r"[-+]?\d+([.,]\d+)?")
_YEAR_AND_PART = re.compile(r"(19|20)\d\d\.\d\d?|\d\d?\.(19|20)\d\d")
# The number of a quarter, a half, a month or a week, as in Q1, 1Q or week 12.
_PART_OF_A_YEAR = re.compile(
    r"(?<![a-z\d])(\d)[qths](?![a-z])"
    r"|(?<![a-z])(?:[qthsmwp]|kw|wk|qtr|quarter|trimestre|month|mes|week|semana) ?(\d\d?)(?!\d)"
)
_Keys = Sequence[Any]


def time_order(names: list[str], file: RawTable, date_order: str | None) -> list[int]:
    """Return the indices of the periods' names, from the earliest period to the latest.

    Names that do not show an order stay in the one that they are given in. `date_order` is that of
    --date-order, and `file` gets a doubt if the order depends on it.
    """
    bare = [_without_accents(name) for name in names]
    keys = (
        _as_numbers(bare)
        or _as_months(bare)
        or _as_dates(names, file, date_order)
        or _as_numbered_labels(bare)
    )
    return _sorted_by(keys or range(len(names)))


def _sorted_by(keys: _Keys) -> list[int]:
    """Return the indices that sort the keys. Equal keys keep their order."""
    return sorted(range(len(keys)), key=keys.__getitem__)


def _without_accents(name: str) -> str:
    """Return a name in lower case and without accents."""
    letters = unicodedata.normalize("NFKD", name).casefold()
    if letters.isascii():
        return letters
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _as_numbers(names: list[str]) -> _Keys | None:
    """Return the names as numbers, or None unless all are. 2027.10 is a month, and no number."""
    if not all(map(_NUMBER.fullmatch, names)) or all(map(_YEAR_AND_PART.fullmatch, names)):
        return None
    return [float(name.replace(",", ".")) for name in names]


def _as_months(names: list[str]) -> _Keys | None:
    """Return the year and the month of names such as March or Mar-27, or None unless all are so.

    Months without a year that follow one another as given, such as Dec and Jan, keep that order.
    """
    keys = []
    for name in names:
        months = [_MONTH_OF[word] for word in re.findall("[a-z]+", name) if word in _MONTH_OF]
        years = re.findall(r"\d+", name)
        if len(months) != 1 or len(years) > 1:
            return None
        keys.append((int(years[0]) if years else 0, months[0]))
    follow_on = all(later == month % len(_MONTHS) + 1 for (_, month), (_, later) in pairwise(keys))
    if follow_on and not any(year for year, _ in keys):
        return range(len(keys))
    return keys


def _as_dates(names: list[str], file: RawTable, date_order: str | None) -> _Keys | None:
    """Return the names as days, or None unless all are dates.

    If it matters whether the day or the month comes first, and nothing shows which, warn and take
    the reading that keeps the given order, or else the day first.
    """
    if not all(len(re.findall(r"\d+|[^\W\d_]{3,}", name)) >= 3 for name in names):
        return None
    readings = [
        days.tolist() for days in DateReader(date_order).readings(names) if not np.isnan(days).any()
    ]
    if len(readings) > 1 and _sorted_by(readings[0]) != _sorted_by(readings[1]):
        file.doubt(
            "period_order",
            f"the order of periods such as {names[-1]} depends on whether the day or the month "
            "comes first. Give --date-order dmy or --date-order mdy.",
        )
        readings.sort(key=lambda days: days != sorted(days))
    return readings[0] if readings else None


def _as_numbered_labels(names: list[str]) -> _Keys | None:
    """Return the numbers in labels such as FY9 or Q1 2027, with the year first.

    Return None unless all the labels have a year, or all have the same letters.
    """
    keys, have_years = [], True
    for name in names:
        parts = [before or after for before, after in _PART_OF_A_YEAR.findall(name)]
        numbers = re.findall(r"\d{1,18}", _PART_OF_A_YEAR.sub(" ", name))
        numbers.sort(key=lambda number: not YEAR.fullmatch(number))
        have_years = have_years and any(map(YEAR.fullmatch, numbers))
        keys.append([int(number) for number in numbers + parts])
    letters = {re.sub(r"[\W\d_]", "", name) for name in names}
    return keys if have_years or len(letters) == 1 else None
