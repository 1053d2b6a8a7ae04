"""Numbers, lists and text, as people read them."""

import math
import re
import shlex

_NOISE = 1e-9  # in a percentage
# Control codes, marks that reverse the direction of text, and bytes that were no text at all.
_UNSAFE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """The text with escapes for the characters that would act rather than show."""
    return _UNSAFE.sub(lambda unsafe: ascii(unsafe[0])[1:-1], text)


def counted(number: float, noun: str, plural: str = "") -> str:
    return f"{number:,.0f} {noun if number == 1 else plural or noun + 's'}"


def in_prose(names: list[str], most: int) -> str:
    """The names as a list in a sentence, such as "A, B and 3 more"."""
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def as_typed(flag: str, value: str) -> str:
    """A flag with its value, quoted so that it can be pasted into a shell."""
    if re.fullmatch(r"[\w=.,-]+", value):
        return f"{flag} {value}"
    return f"{flag} {shlex.quote(value)}" if re.search(r'[$`"\\!]', value) else f'{flag} "{value}"'


def amount(value: float) -> str:
    return f"{value:,.2f}".rstrip("0").rstrip(".") if 1 <= abs(value) < 1e15 else f"{value:.4g}"


def at_most(value: float, digits: int = 2) -> str:
    """A percentage that is a limit, and so is rounded up."""
    return f"{math.ceil((value - _NOISE) * 10**digits) / 10**digits:z,.{digits}f}%"


def percent(value: float, digits: int = 2) -> str:
    """A percentage, with more digits where it would be rounded to all or to nothing."""
    is_whole = min(abs(value), abs(abs(value) - 100)) < _NOISE
    while not is_whole and round(abs(value), digits) in (0, 100):
        digits += 1
    return f"{value:z,.{digits}f}%"
