"""Bytes to text, for tables and models alike."""

import codecs
import re
from pathlib import Path

from leakmap import limits
from leakmap.errors import refusal
from leakmap.findings import Kind
from leakmap.journal import Journal
from leakmap.options.wording import Setting
from leakmap.settings import Reading

LEGACY = "cp1252"
"""What text that is not Unicode is taken for, unless the user says otherwise."""

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_PAGES = (
    *(f"cp{page}" for page in (1250, 1251, 1253, 1254, 1255, 1256, 1257, 850, 852, 866, 874, 932, 936, 949, 950)),
    "mac_roman",
    "iso8859_2",
)
# Windows leaves five bytes of this page unassigned, and other pages use them: keep them as they are.
_LEGACY_TABLE = "".join(bytes([byte]).decode(LEGACY, "ignore") or chr(byte) for byte in range(256))


def read_text(path: Path, reading: Reading, journal: Journal) -> str:
    if path.is_dir():
        raise refusal(path.name, "this is a folder.", "Name the file in it.")
    limits.check(path.name, path.stat().st_size, limits.TEXT_BYTES, "bytes")
    data = path.read_bytes()
    stated = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _utf16(data) or reading.encoding
    try:
        text = data.decode(stated or "utf-8")
    except UnicodeError:
        if stated:
            raise refusal(
                path.name, f"the text is not valid {stated}.", "State its code page with {}.", Setting("encoding")
            ) from None
        text = decode_legacy(data)
        report_legacy(path.name, reading, journal)
    text = text.rstrip("\x00\x1a")
    if "\x00" in text:
        raise refusal(path.name, "this is not a text file.", "Check that its name ends in the right extension.")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def decode_legacy(data: bytes) -> str:
    """Text that is mostly UTF-8 stays so, and only its stray bytes are read in the legacy page."""
    text = data.decode("utf-8", "surrogateescape")
    strays = len(re.findall("[\udc80-\udcff]", text))
    if len(re.findall("[^\x00-\x7f]", text)) > 3 * strays:
        return text.translate({0xDC00 + byte: _LEGACY_TABLE[byte] for byte in range(128, 256)})
    return data.decode("latin-1").translate(_LEGACY_TABLE)


def report_legacy(label: str, reading: Reading, journal: Journal) -> None:
    journal.find(Kind.assumed_encoding, reading.name, label, "The text is not Unicode. It was read as Windows-1252.")


def other_readings(text: str) -> set[str]:
    """What a name would say if its file were in another legacy code page than the one assumed."""
    if text.isascii() or not set(text) <= set(_LEGACY_TABLE):
        return set()
    data = bytes(_LEGACY_TABLE.index(character) for character in text)
    return {data.decode(page, "replace") for page in _OTHER_PAGES}


def _utf16(data: bytes) -> str | None:
    """UTF-16 without a byte-order mark shows in the zero half of each ASCII character."""
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > len(data[:2000]) / 5 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
