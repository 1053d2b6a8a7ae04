"""Tells which encoding a text file is in, and how sure that is."""

import codecs
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from fclocate import progress
from fclocate.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SAMPLE_LINES = 3000
_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
_ACCENTED = "À-ÖØ-öø-ÿŠšŽžŒœŸ"
_WESTERN = re.compile(f"[A-Za-z{_ACCENTED}€£°ºª\u2018\u2019“”\u2013—…·\u00b4²³½®©™§«»¿¡µ×\u00a0]+")
# What DOS, Mac, Polish or Turkish letters turn into: a sign within a word, or a late capital.
_GARBLED = re.compile(
    f"[a-z][À-ÖØ-Þ]|[A-Za-z][³¹¿£§¡µ×][a-z]|[A-Za-z][^A-Za-z{_ACCENTED}]{{2}}[a-z]"
)
# The everyday letters of each code page's language. Misread bytes mostly fall outside them.
_RUSSIAN = re.compile("[\u0410-\u042f\u0401\u0406\u0407\u0404]?[\u0430-\u045f\u0491]+")
_EVERYDAY_BYTES = {
    "cp949": rb"[\xb0-\xc8][\xa1-\xfe]",
    "cp932": rb"[\x81-\x83\x88-\x98][\x40-\xfc]",
    "gb18030": rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]",
    "euc_jp": rb"[\xa1\xa3-\xa5\xb0-\xcf][\xa1-\xfe]",
    "cp950": rb"[\xa1\xa4-\xc6][\x40-\xfe]",
}
_CYRILLIC = ("cp1251", "koi8_r", "cp866")
_OTHERS = ("cp1253", "cp1255", "cp1256", "cp874")


@dataclass(frozen=True)
class Encoding:
    name: str
    doubt: str | None = None


def marked_encoding(start: bytes) -> str | None:
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def find_encoding(source: str, path: Path, given: str | None) -> Encoding:
    if given:
        try:
            "".encode(given)
        except LookupError:
            raise InputError(f"--encoding {given} is not an encoding that Python knows.") from None
        return Encoding(given)
    with path.open("rb") as file:
        start = file.read(4096)
    if marked := marked_encoding(start):
        return Encoding(marked)
    if len(re.findall(rb"[\x00-\x08]", start.rstrip(b"\0"))) > 1 + len(start) // 200:
        raise InputError(
            f"{source} is not in a format that fclocate reads; see `fclocate load -h`."
        )
    if (line := _first_line_not_utf8(path)) is None:
        return Encoding("utf-8")
    lines = _lines_beyond_ascii(path)
    words = [w for w in dict.fromkeys(_WORD.findall(b"\n".join(lines))) if not w.isascii()]
    is_latin = _is_latin(words)
    if _is_partly_utf8(path, lines, is_latin):
        raise InputError(
            f"{source} mixes encodings: parts are UTF-8, but line {line} is not. Save it again "
            "in one, or force one with --encoding."
        )
    name, unsure_of = _western(words) if is_latin else _not_latin(lines, words)
    if unsure_of is None:
        progress.note(f"{source} is not UTF-8, so it is read as {name}; --encoding names another.")
        return Encoding(name)
    shown = unsure_of.decode(name, "replace")[:30]
    return Encoding(
        name,
        f"its encoding is uncertain. It was read as {name}, which gives '{shown}'. If that is "
        "garbled, name the encoding with --encoding.",
    )


def undecodable(source: str, encoding: Encoding) -> InputError:
    return InputError(f"{source} is not valid {encoding.name}. Name its encoding with --encoding.")


def blocks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while block := file.read(2**22):
            yield block


def _first_line_not_utf8(path: Path) -> int | None:
    decoder = codecs.getincrementaldecoder("utf-8")()
    good = 0
    try:
        for block in blocks(path):
            if not block.isascii() or decoder.getstate()[0]:
                decoder.decode(block)
            good += 1
        decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        before = sum(block.count(b"\n") for block in itertools.islice(blocks(path), good))
        return 1 + before + error.object.count(b"\n", 0, error.start)
    return None


def _lines_beyond_ascii(path: Path) -> list[bytes]:
    lines: list[bytes] = []
    with path.open("rb") as file:
        for line in file:
            if not line.isascii():
                lines += [part for part in line.splitlines() if not part.isascii()]
            if len(lines) >= _SAMPLE_LINES:
                break
    return lines[:_SAMPLE_LINES]


def _high_bytes(text: bytes) -> int:
    return sum(byte > 127 for byte in text)


def _is_latin(words: list[bytes]) -> bool:
    """Latin words have an accent here and there. In other scripts, every letter is a high byte."""

    def is_foreign(word: bytes) -> bool:
        high = _high_bytes(word)
        is_western = _WESTERN.fullmatch(word.decode("cp1252", "replace"))
        return high > 1 and 2 * high >= len(word) and (not is_western or high == len(word))

    foreign = sum(_high_bytes(word) for word in words if is_foreign(word))
    return 2 * foreign <= sum(map(_high_bytes, words))


def _is_partly_utf8(path: Path, lines: list[bytes], is_latin: bool) -> bool:
    # Accented small letters in UTF-8: as cp1252 they would turn to "Ã£" without a word.
    if is_latin and any(re.search(rb"\xc3[\xa0-\xbf]", block) for block in blocks(path)):
        return True
    # A short word of another script is now and then good UTF-8 by chance.
    valid = [line for line in lines if _decodes(line, "utf-8")]
    return 3 * len(valid) > len(lines) and sum(map(_high_bytes, valid)) > 5


def _decodes(text: bytes, encoding: str) -> bool:
    try:
        text.decode(encoding)
    except UnicodeError:
        return False
    return True


def _western(words: list[bytes]) -> tuple[str, bytes | None]:
    """The code pages of Latin letters are too alike to tell apart, so it is the commonest."""

    def is_odd(word: bytes) -> bool:
        text, high = word.decode("cp1252", "replace"), _high_bytes(word)
        is_crowded = high > 2 and 2 * high >= len(word)
        return is_crowded or bool(_GARBLED.search(text)) or not _WESTERN.fullmatch(text)

    return "cp1252", next(filter(is_odd, words), None)


def _not_latin(lines: list[bytes], words: list[bytes]) -> tuple[str, bytes | None]:
    """The code page, and a word to check if another would do as well.

    charset-normalizer judges by running text, and a table has only a few names. So it chooses only
    among the code pages in which those names are of everyday letters.
    """
    from charset_normalizer import from_bytes

    text = b" ".join(dict.fromkeys(re.findall(rb"[\x80-\xff][\x40-\xff]*", b"\n".join(lines))))
    readable = [name for name in (*_EVERYDAY_BYTES, *_CYRILLIC) if _decodes(text, name)]
    shares = {name: _everyday_share(text, name) for name in readable}
    best = max(shares.values(), default=0)
    likely = [name for name in readable if shares[name] > max(0.7, best - 0.05)]
    is_plenty = _high_bytes(text) >= 16
    if len(likely) == 1 and is_plenty:
        return likely[0], None
    # Korean takes so small a part of the others' ranges that they do not stay within it for long.
    if shares.get("cp949", 0) > 0.98 and "cp1251" not in likely:
        return "cp949", None if _high_bytes(text) >= 40 else max(words, key=len)
    # Big5 and EUC-JP would have left GB's range too, with their low second bytes or their kana.
    if shares.get("gb18030", 0) > 0.98 and "cp1251" not in likely:
        return "gb18030", None if _high_bytes(text) >= 80 else max(words, key=len)
    match = from_bytes(text, cp_isolation=likely or [*readable, *_OTHERS], threshold=1).best()
    is_sure = match is not None and match.coherence > 0.2 and _high_bytes(text) >= 200
    return match.encoding if match else "cp1252", None if is_sure else max(words, key=len)


def _everyday_share(text: bytes, encoding: str) -> float:
    words = text.decode(encoding).split()
    if encoding in _CYRILLIC:
        # The pages differ in which half holds the capitals.
        cased = [word for word in words if _RUSSIAN.fullmatch(word)]
        return sum(map(len, cased)) / sum(map(len, words))
    letters = [letter.encode(encoding) for word in words for letter in word if ord(letter) > 127]
    everyday = sum(bool(re.fullmatch(_EVERYDAY_BYTES[encoding], letter)) for letter in letters)
    return everyday / max(1, len(letters))
