"""Bytes to text, in whichever encoding the file was saved."""

from __future__ import annotations

import codecs
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    *("cp1252", "cp932", "gb18030", "cp949", "cp950", "cp1250", "cp1251", "cp1253", "cp1254"),
    *("cp1255", "cp1256", "cp1257", "cp874", "euc_jp", "mac_roman", "cp850", "latin-1"),
)
# What Windows programs write under these names.
_SUPERSETS = {"shift_jis": "cp932", "gb2312": "gb18030", "gbk": "gb18030", "euc_kr": "cp949"}


@dataclass(frozen=True, slots=True)
class Decoded:
    text: str
    guessed: str = ""  # the code page, where nothing in the file or the model confirms it


def decode(data: bytes, declared: str = "", names: Iterable[str] = ()) -> Decoded:
    """Text with \\n line ends and composed accents.

    A byte-order mark decides; then UTF-8 if the bytes are that; then the declared encoding; then
    the code page in which most of the `names` occur.
    """
    for encoding in filter(None, (marked_encoding(data), "utf-8", _known(declared))):
        if (text := _attempt(data, encoding)) is not None:
            return Decoded(text)
    foreign = {name.casefold() for name in names if not name.isascii()}
    readings = {page: text for page in _CODE_PAGES if (text := _attempt(data, page)) is not None}
    found = {page: sum(n in text.casefold() for n in foreign) for page, text in readings.items()}
    best = max(found, key=found.__getitem__)
    return Decoded(readings[best], guessed="" if found[best] else best)


def marked_encoding(data: bytes) -> str | None:
    """The encoding shown by a byte-order mark, or by the zero bytes of UTF-16 without one."""
    if marked := next((name for mark, name in _MARKS if data.startswith(mark)), None):
        return marked
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > 4 * min(even, odd) + 1:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def composed(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def narrowed(text: str) -> str:
    """The text with the full-width forms of East Asian keyboards as plain ones."""
    return re.sub("[\uff01-\uff5e]", lambda found: unicodedata.normalize("NFKC", found[0]), text)


def _known(declared: str) -> str | None:
    try:
        name = codecs.lookup(re.sub(r"(?i)^(x-|ms|windows-)(?=9)", "cp", declared)).name
    except (LookupError, ValueError):
        return "cp932" if declared.lower() == "windows-31j" else None
    return None if name.startswith("utf") else _SUPERSETS.get(name, name)


def _attempt(data: bytes, encoding: str) -> str | None:
    try:
        text = data.decode(encoding)
    except (UnicodeError, LookupError):
        return None
    return composed(text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n"))
