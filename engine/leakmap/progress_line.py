"""Progress in a terminal: one line that rewrites itself."""

from contextlib import suppress
from typing import TextIO


class ProgressLine:
    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream if stream and stream.isatty() else None
        self._shown = ""

    def show(self, percent: float, step: str) -> None:
        self._write(f"{percent:3.0f} %  {step}")

    def clear(self) -> None:
        self._write("")

    def _write(self, text: str) -> None:
        if self._stream and text != self._shown:
            with suppress(OSError):  # spaces, since an old Windows console shows control codes as they are
                print(f"\r{text.ljust(len(self._shown))}\r", end="", file=self._stream, flush=True)
            self._shown = text
