"""What other programs and administrators do to files on Windows."""

import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

FOR_WINDOWS = pytest.mark.skipif(sys.platform != "win32", reason="It is about Windows: run make test-windows")


@contextmanager
def held(path, others_may_read=False):
    import _winapi

    access = _winapi.GENERIC_READ | _winapi.GENERIC_WRITE
    handle = _winapi.CreateFile(str(path), access, int(others_may_read), 0, _winapi.OPEN_EXISTING, 0, 0)
    try:
        yield
    finally:
        _winapi.CloseHandle(handle)


def forbidden_folder():
    """tools/windows_python.sh makes it. As with an access control list, only an attempt to write shows it."""
    if not (folder := Path("C:/forbidden")).is_dir():
        pytest.skip("There is no folder that refuses us")
    return folder
