"""Splits a header into its words, its party and its unit."""

import re
from dataclasses import dataclass
from functools import lru_cache

from fclocate.inputs.formats.raw import plain
from fclocate.inputs.headers import vocabulary as said

_SIGNS = str.maketrans({"%": " pct ", "/": " per ", "(": " ", "[": " "})  # `plain` drops brackets
_GLUED = re.compile(
    "({whose})({what})|({what})({whose})".format(
        whose="|".join(" ".join([*said.PARTIES.values(), said.THINGS]).split()),
        what="|".join(
            " ".join(
                [said.ID, said.NAME, said.TOWN, said.STATE, said.POSTCODE, said.LAT, said.LON, "st"]
            ).split()
        ),
    )
)


@dataclass(frozen=True)
class Header:
    """`whole` is its letters and digits. `words` are joined by _, and leave out any brackets."""

    text: str
    whole: str
    words: str

    def has(self, terms: str) -> bool:
        """Whether it holds one of these words or phrases."""
        return bool(_any_of(terms).search(self.words))

    def is_one_of(self, names: str) -> bool:
        return self.whole in names.replace("_", "").split()

    def words_besides(self, terms: str) -> list[str]:
        """What is left without these terms, and without numbers and plain words."""
        first = " ".join(said.FIRST_WORDS.values())
        left = _any_of(f"{terms} {first} {said.PLAIN_WORDS}").sub("", self.words)
        return [word for word in left.split("_") if word and not word.isdecimal()]

    @property
    def party(self) -> str | None:
        return _party(self.words)

    @property
    def length_unit(self) -> str | None:
        return self._unit_among(said.LENGTH_UNITS)

    @property
    def time_unit(self) -> str | None:
        return self._unit_among(said.TIME_UNITS)

    def _unit_among(self, units: dict[str, str]) -> str | None:
        return next((unit for unit in units if _any_of(units[unit]).search(self._all_words)), None)

    def other_measure(self, role: str) -> str | None:
        """What the numbers may be, if that is not what this role needs."""
        for roles, pattern, meaning in said.OTHER_MEASURES:
            if role in roles.split() and re.search(f"(^|_)({pattern})(_|$)", self._all_words):
                return meaning
        return None

    @property
    def _all_words(self) -> str:
        return plain(self.text.translate(_SIGNS))


@lru_cache(20_000)
def parse(text: str) -> Header:
    """Words may be glued: `SHOPSTATE` has shop and state."""
    words: list[str] = []
    for word in plain(text).split("_"):
        glued = _GLUED.fullmatch(word)
        words += filter(None, glued.groups()) if glued else [word]
    return Header(text, "".join(words), "_".join(words))


@lru_cache(20_000)
def _party(words: str) -> str | None:
    # The longest phrase counts, so that bill_to is no destination.
    terms = _any_of(" ".join(said.PARTIES.values())).findall(words)
    for party, own in said.PARTIES.items():
        if set(terms) & set(own.split()):
            return party
    first = words.partition("_")[0]
    return next((party for party, own in said.FIRST_WORDS.items() if first in own.split()), None)


@lru_cache(1000)
def _any_of(terms: str) -> re.Pattern[str]:
    longest_first = "|".join(sorted(terms.split(), key=len, reverse=True)) or "(?!)"
    return re.compile(f"(?<![^_])(?:{longest_first})(?![^_])")
