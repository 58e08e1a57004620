"""What a run learns besides its results: problems, findings, assumptions, totals, and how far it has come."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, SupportsFloat

import numpy as np
import pandas as pd

from leakmap.errors import InputError, Problem, Remedy, Wording
from leakmap.findings import Kind
from leakmap.options.wording import ANY_COLUMN, Setting, as_argument

Progress = Callable[[float, str], None]
"""Called with the percentage done and the name of the step. Raise from it to cancel."""

FINDING_COLUMNS = ["kind", "severity", "input", "feature", "place", "dma_id", "detail", "remedy"]


class Journal:
    def __init__(self, progress: Progress | None = None, wording: Wording = as_argument) -> None:
        self.progress: Progress = progress or (lambda percent, step: None)
        self.wording = wording
        self.problems: list[Problem] = []
        self.doubts: list[Problem] = []
        """The warnings about columns and units. A refusal lists them too, so that one round settles all."""
        self.assumptions: list[str] = []
        self.shares: dict[tuple[str, str], float] = {}
        """By kind and input: how much of the input a finding concerns, where its count does not tell."""
        self._findings: list[pd.DataFrame] = []
        self._totals: list[tuple[str, str, float, str]] = []

    @contextmanager
    def noting(self, source: str | None = None) -> Iterator[None]:
        """A refusal ends the block but not the run, which goes on to find its other problems."""
        try:
            yield
        except InputError as error:
            self.problems += [problem for problem in error.about(source) if problem not in self.problems]

    def refusal(self) -> InputError:
        error = InputError(*self.problems)
        error.doubts = [
            doubt for doubt in self.doubts if not any(_offers(doubt) & _offers(each) for each in self.problems)
        ]
        return error

    def stop_at_problems(self) -> None:
        if self.problems:
            raise self.refusal()

    def assume(self, sentence: str) -> None:
        """Record a default or a reading that moves a result."""
        if sentence not in self.assumptions:
            self.assumptions.append(sentence)

    def find(
        self,
        kind: Kind,
        source: Any,
        place: Any,
        detail: Any,
        feature: Any = None,
        dma_id: Any = None,
        xy: Any = None,
        remedy: Remedy | None = None,
    ) -> None:
        """Record one finding, or one for each entry where arguments are arrays. `xy` is in the working CRS.

        `remedy` takes the place of the kind's own.
        """
        if kind in (Kind.unused_column, Kind.assumed_unit) and isinstance(place, str) and isinstance(detail, str):
            if (doubt := Problem(place, detail, remedy or kind.remedy, source)) in self.doubts:
                return
            self.doubts.append(doubt)
        x, y = (np.nan, np.nan) if xy is None else np.asarray(xy, dtype=float).T
        columns = {"place": place, "detail": detail, "feature": feature, "dma_id": dma_id, "x": x, "y": y}
        columns = {name: value.array if isinstance(value, pd.Series) else value for name, value in columns.items()}
        count = min((len(value) for value in columns.values() if pd.api.types.is_list_like(value)), default=1)
        if count:
            frame = pd.DataFrame(columns, index=range(count))
            words = (remedy or kind.remedy).worded(self.wording)
            self._findings.append(frame.assign(kind=kind.name, severity=kind.severity, input=source, remedy=words))

    def total(self, source: str, unit: str, read: SupportsFloat, outcomes: Mapping[str, SupportsFloat]) -> None:
        """Record how much of an input was read, and what became of it."""
        self._totals.append((source, "read", float(read), unit))
        self._totals += [(source, outcome, float(amount), unit) for outcome, amount in outcomes.items() if amount]

    def findings(self) -> pd.DataFrame:
        """Every finding, the most severe first, with `x` and `y`."""
        types = dict.fromkeys(FINDING_COLUMNS, "str") | {"x": "float64", "y": "float64"}
        parts = [part.astype(types) for part in (pd.DataFrame(columns=list(types)), *self._findings)]
        frame = pd.concat(parts, ignore_index=True)
        rank = frame["severity"].map({"error": 0, "warning": 1, "info": 2})
        return frame.iloc[np.argsort(rank.to_numpy(), kind="stable")].reset_index(drop=True)

    def totals(self) -> pd.DataFrame:
        frame = pd.DataFrame(self._totals, columns=["input", "outcome", "amount", "unit"])
        return frame.astype({"input": "str", "outcome": "str", "amount": "float64", "unit": "str"})


def _offers(problem: Problem) -> set[Setting]:
    return {
        setting for setting in problem.remedy.settings if setting.key and setting.value not in (None, "", ANY_COLUMN)
    }
