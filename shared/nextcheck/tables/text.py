"""Encodings, and the text of a cell.

A file that marks no encoding is read as UTF-8, and its other bytes are kept as lone surrogates. Numbers and dates are
the same in every code page, so the code page has to be known only when such a byte is in a cell that is used as text.
"""

import codecs
import re
import unicodedata
from collections.abc import Iterator

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
]
_CODE_PAGES = "cp1252 cp1250 cp1251 cp1253 cp1254 cp1257 cp932 gbk cp949 big5 cp850 mac-roman".split()  # noqa: SIM905
_UNDECODED = re.compile("[\ud800-\udfff]")
_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")


def detect_encoding(opening: bytes, given: str | None) -> tuple[str, int]:
    """The encoding of a file that opens with these bytes, and the length of its byte-order mark."""
    for mark, encoding in _MARKS:
        if opening.startswith(mark):
            return encoding, len(mark)
    if given and given not in ("utf-8-sig", "utf-16", "utf-32"):
        return given, 0
    if given == "utf-32":
        return "utf-32-be" if opening[:1] == b"\0" else "utf-32-le", 0
    even, odd = opening[0:400:2].count(0), opening[1:400:2].count(0)
    if given == "utf-16" or abs(even - odd) > len(opening[:400]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le", 0
    return "utf-8", 0


def decode(raw: bytes, encoding: str) -> str:
    """The text, with every line end as a line feed and without the NULs that pad some exports."""
    try:
        text = raw.decode(encoding, "surrogateescape")
    except UnicodeError:
        text = raw.decode(encoding, "replace")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\0", "")


def is_undecoded(cell: str) -> bool:
    return _UNDECODED.search(cell) is not None


def possible_texts(cell: str) -> Iterator[str]:
    """What the cell says, or what it would say in each common code page."""
    if not is_undecoded(cell):
        yield cell
        return
    for code_page in _CODE_PAGES:
        yield cell.encode("utf-8", "surrogateescape").decode(code_page, "replace")


def tidy(cell: str) -> str:
    """The text as it looks: trimmed, with plain spaces and composed accents."""
    if cell.isascii() and "\x1b" not in cell:
        return cell.strip()
    cell = _COLOUR_CODE.sub("", cell).replace("\xa0", " ").replace("\ufeff", "").replace("\u200b", "")
    return unicodedata.normalize("NFC", cell).strip()


def printable(cell: str) -> str:
    """The start of the cell, fit for a message."""
    shown = _UNDECODED.sub("\ufffd", cell.strip())
    return shown if len(shown) <= 60 else shown[:57] + "..."
