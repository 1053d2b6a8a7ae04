"""The forms in which the names of places are compared."""

import gettext
import re
import unicodedata
from functools import cache

_LETTERS = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "æ": "ae", "œ": "oe", "\u0131": "i"})
_SHORT = {"saint": "st", "sainte": "ste", "fort": "ft", "mount": "mt"}
_LANGUAGES = "pt", "pt_BR", "es", "fr", "de"
_EVERYDAY = {"uk": "GB", "greatbritain": "GB", "eua": "US", "russia": "RU", "turkey": "TR"}


def spelling(text: str) -> str:
    """A name to match by: without case, accents, punctuation, spaces and leading zeros."""
    letters = unicodedata.normalize("NFKD", text.casefold().translate(_LETTERS))
    words = re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c)))
    joined = "".join(_SHORT.get(word, word) for word in words)
    return joined.lstrip("0") or joined[:1]


def country_spelling(text: str) -> str:
    """A country's name to match by, which is its two-letter code if it is known."""
    spelt = spelling(text)
    return _country_codes().get(spelt, spelt).lower() if spelt else ""


@cache
def _country_codes() -> dict[str, str]:
    import pycountry

    languages = [gettext.translation("iso3166-1", pycountry.LOCALES_DIR, [x]) for x in _LANGUAGES]
    codes = dict(_EVERYDAY)
    for country in pycountry.countries:
        fields = dict(country)
        names = [fields[key] for key in ("name", "official_name", "common_name") if key in fields]
        names += [language.gettext(name) for language in languages for name in names]
        codes |= dict.fromkeys(map(spelling, [country.alpha_3, *names]), country.alpha_2)
    return codes
