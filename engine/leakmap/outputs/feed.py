"""Hand a library's writer its rows a few at a time, so that a long write shows progress and can be cancelled."""

from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa

from leakmap.journal import Progress

_CELLS_AT_ONCE = 200_000
_LAST_PERCENT = 98


class Feed:
    def __init__(self, progress: Progress, step: str, percent: float, cells: int) -> None:
        """Progress runs from `percent` on, over so many cells."""
        self._progress, self._step, self._percent = progress, step, percent
        self._per_cell = (_LAST_PERCENT - percent) / max(cells, 1)
        self._stop: BaseException | None = None

    def of(self, table: pa.Table) -> pa.RecordBatchReader:
        return pa.RecordBatchReader.from_batches(table.schema, self._batches(table))

    def passed(self, cells: int) -> None:
        self._percent = min(self._percent + self._per_cell * cells, _LAST_PERCENT)
        self._progress(self._percent, self._step)

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Raises what `progress` raised to cancel. A writer turns that into an error of its own, or into none."""
        try:
            yield
        finally:
            if self._stop:
                raise self._stop from None

    def _batches(self, table: pa.Table) -> Iterator[pa.RecordBatch]:
        try:
            for batch in table.to_batches(_CELLS_AT_ONCE // max(table.num_columns, 1)):
                self.passed(batch.num_rows * batch.num_columns)
                yield batch
        except GeneratorExit:
            raise
        except BaseException as stop:
            self._stop = stop
            raise
