"""A workbook's sheets. Its content says which format it has, since its name often does not."""

import struct
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook
from xlrd import XLRDError
from xlrd.compdoc import SIGNATURE, CompDocError

from leakmap import limits
from leakmap.errors import InputError, refusal
from leakmap.inputs.files.sheets import Sheet
from leakmap.inputs.files.source import archive_members
from leakmap.inputs.files.workbooks import ods, xls, xlsb, xlsx

_DAMAGE = (
    *(LookupError, ValueError, TypeError, OSError, SyntaxError, AssertionError, OverflowError, EOFError, struct.error),
    *(zipfile.BadZipFile, zlib.error, CalamineError, XLRDError, CompDocError),
)


def workbook_sheets(path: Path) -> dict[str, Sheet]:
    with _refusing_damage(path):
        with path.open("rb") as file:
            if file.read(len(SIGNATURE)) == SIGNATURE:
                limits.check(path.name, path.stat().st_size, limits.WORKBOOK_BYTES, "bytes")
                return xls.sheets(path)
        members = archive_members(path, limits.WORKBOOK_BYTES)
        reader = ods if "content.xml" in members else xlsb if "xl/workbook.bin" in members else xlsx
        with zipfile.ZipFile(path) as archive:
            return reader.sheets(path, archive)


def sheet_names(path: Path) -> list[str]:
    """Those of a zipped workbook, without reading its cells."""
    archive_members(path, limits.WORKBOOK_BYTES)
    with _refusing_damage(path), path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
        return book.sheet_names


def is_night_flow(names: Collection[str]) -> bool:
    """Whether these are the sheets of a workbook that night flow wrote."""
    return {"balance", "nights", "leakmap_run"} <= set(names)


def plain_sheets(path: Path, names: Collection[str]) -> dict[str, list[list[Any]]]:
    """The bare values of some sheets of a zipped workbook, for those that LeakMap wrote itself."""
    archive_members(path, limits.WORKBOOK_BYTES)
    with _refusing_damage(path), path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
        return {name: book.get_sheet_by_name(name).to_python() for name in names}


@contextmanager
def _refusing_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        raise refusal(
            path.name,
            f"the workbook is damaged, or protected by a password ({error}).",
            "Open it and save it again, with no password.",
        ) from None
