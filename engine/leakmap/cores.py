"""Work for a second core. It pays only for code that lets other threads run, as Shapely, NumPy and SuperLU do."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T")


def on_other_core(work: Callable[[], T]) -> Future[T]:
    """The work must record nothing in the journal, whose order would then vary."""
    thread = ThreadPoolExecutor(1)
    future = thread.submit(work)
    thread.shutdown(wait=False)
    return future


def on_both_cores(function: Callable[..., NDArray[Any]], *arrays: NDArray[Any]) -> NDArray[Any]:
    """For a function that works row by row."""
    half = len(arrays[0]) // 2
    second = on_other_core(lambda: function(*(array[half:] for array in arrays)))
    return np.concatenate([function(*(array[:half] for array in arrays)), second.result()])
