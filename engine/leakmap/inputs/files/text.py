"""Bytes to text, for tables and models alike."""

import codecs
import re
from contextlib import suppress
from pathlib import Path

from leakmap import limits
from leakmap.errors import refusal
from leakmap.findings import Kind
from leakmap.inputs.files.access import refusing_unreadable
from leakmap.inputs.files.code_pages import NAMES, WESTERN, code_page
from leakmap.journal import Journal
from leakmap.options.wording import Setting
from leakmap.settings import Reading

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Windows leaves five bytes of this page unassigned, and other pages use them: keep them as they are.
_LEGACY_TABLE = "".join(bytes([byte]).decode(WESTERN, "ignore") or chr(byte) for byte in range(256))


def read_text(path: Path, reading: Reading, journal: Journal) -> str:
    if path.is_dir():
        raise refusal(path.name, "this is a folder.", "Name the file in it.")
    limits.check(path.name, path.stat().st_size, limits.TEXT_BYTES, "bytes")
    with refusing_unreadable(path):
        data = path.read_bytes()
    stated = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _utf16(data) or reading.encoding
    try:
        text = data.decode(stated or "utf-8")
    except UnicodeError:
        if stated:
            raise refusal(
                path.name, f"the text is not valid {stated}.", "State its code page with {}.", Setting("encoding")
            ) from None
        page = WESTERN if _mostly_utf8(data) else code_page(data)
        text = decode_legacy(data, page)
        report_legacy(path.name, reading, journal, page)
    text = text.rstrip("\x00\x1a")
    if "\x00" in text:
        raise refusal(path.name, "this is not a text file.", "Check that its name ends in the right extension.")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def decode_legacy(data: bytes, page: str = WESTERN) -> str:
    """Text that is mostly UTF-8 stays so, and only its stray bytes are read in the western page."""
    if page == WESTERN and _mostly_utf8(data):
        strays = {0xDC00 + byte: _LEGACY_TABLE[byte] for byte in range(128, 256)}
        return data.decode("utf-8", "surrogateescape").translate(strays)
    return _decoded(data, page)


def report_legacy(label: str, reading: Reading, journal: Journal, page: str = WESTERN) -> None:
    detail = f"The text is not Unicode. It was read as {NAMES[page]} ({page})."
    journal.find(Kind.assumed_encoding, reading.name, label, detail)


def other_readings(text: str) -> set[str]:
    """What a name would say if its file, or the one that it is compared with, were read in the wrong code page."""
    if text.isascii():
        return set()
    spellings = {bytes(map(_LEGACY_TABLE.index, text))} if set(text) <= set(_LEGACY_TABLE) else set()
    for page in NAMES:
        with suppress(UnicodeError):
            spellings.add(text.encode(page))
    return {_decoded(data, page) for data in spellings for page in NAMES} - {text}


def _decoded(data: bytes, page: str) -> str:
    return data.decode("latin-1").translate(_LEGACY_TABLE) if page == WESTERN else data.decode(page, "replace")


def _mostly_utf8(data: bytes) -> bool:
    text = data.decode("utf-8", "surrogateescape")
    return len(re.findall("[^\x00-\x7f]", text)) > 3 * len(re.findall("[\udc80-\udcff]", text))


def _utf16(data: bytes) -> str | None:
    """UTF-16 without a byte-order mark shows in the zero half of each ASCII character."""
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > len(data[:2000]) / 5 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
