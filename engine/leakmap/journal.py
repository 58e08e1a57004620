"""What a run learns besides its results: problems, findings, assumptions, totals, and how far it has come."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple, SupportsFloat, TypeAlias

import numpy as np
import pandas as pd

from leakmap.errors import InputError, Problem, Remedy, Wording
from leakmap.findings import Kind
from leakmap.options.wording import ANY_COLUMN, Setting, as_argument

Progress = Callable[[float, str], None]
"""Called with the percentage done and the name of the step. Raise from it to cancel."""

FINDING_COLUMNS = ["kind", "severity", "input", "feature", "place", "dma_id", "detail", "remedy"]
_SEVERITIES = ("error", "warning", "info")


@dataclass(frozen=True)
class _Found:
    kind: Kind
    remedy: Remedy
    count: int
    columns: dict[str, Any]
    """Each is one value for all, or an array."""
    doubt: Problem | None


class _Total(NamedTuple):
    input: str
    outcome: str
    amount: float
    unit: str


class _Share(NamedTuple):
    kind: str
    input: str
    share: float


Entry: TypeAlias = str | _Found | _Total | _Share
"""Text is an assumption."""


class Journal:
    def __init__(self, progress: Progress | None = None, wording: Wording = as_argument) -> None:
        self.progress: Progress = progress or (lambda percent, step: None)
        self.wording = wording
        self.problems: list[Problem] = []
        self.entries: list[Entry] = []
        """In order, and with any repeats, so that those of one step can be kept and added to another run."""

    @property
    def assumptions(self) -> list[str]:
        return list(dict.fromkeys(entry for entry in self.entries if isinstance(entry, str)))

    @property
    def doubts(self) -> list[Problem]:
        """The warnings about columns and units. A refusal lists them too, so that one round settles all."""
        return [found.doubt for found in self._found() if found.doubt]

    @property
    def shares(self) -> dict[tuple[str, str], float]:
        return {(entry.kind, entry.input): entry.share for entry in self.entries if isinstance(entry, _Share)}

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
        self.entries.append(sentence)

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
        remedy, doubt = remedy or kind.remedy, None
        if kind in (Kind.unused_column, Kind.assumed_unit) and isinstance(place, str) and isinstance(detail, str):
            doubt = Problem(place, detail, remedy, source)
        x, y = (np.nan, np.nan) if xy is None else np.asarray(xy, dtype=float).T
        texts = {"input": source, "place": place, "detail": detail, "feature": feature, "dma_id": dma_id}
        columns = {name: np.array(value, object) for name, value in texts.items()}
        columns |= {"x": np.array(x), "y": np.array(y)}
        if count := min((len(value) for value in columns.values() if value.ndim), default=1):
            self.entries.append(_Found(kind, remedy, count, columns, doubt))

    def share(self, kind: Kind, source: str, share: float) -> None:
        """Record how much of an input a finding concerns, where its count does not tell."""
        self.entries.append(_Share(kind.name, source, share))

    def total(self, source: str, unit: str, read: SupportsFloat, outcomes: Mapping[str, SupportsFloat]) -> None:
        """Record how much of an input was read, and what became of it."""
        self.entries.append(_Total(source, "read", float(read), unit))
        self.entries += [_Total(source, outcome, float(amount), unit) for outcome, amount in outcomes.items() if amount]

    def findings(self) -> pd.DataFrame:
        """Every finding, the most severe first, with `x` and `y`."""
        found = sorted(self._found(), key=lambda each: _SEVERITIES.index(each.kind.severity))
        types = dict.fromkeys(FINDING_COLUMNS, "str") | {"x": "float64", "y": "float64"}
        columns = {name: np.empty(sum(each.count for each in found), object) for name in types}
        at = 0
        for each in found:
            own = {"kind": each.kind.name, "severity": each.kind.severity, "remedy": each.remedy.worded(self.wording)}
            for name, values in (each.columns | own).items():
                columns[name][at : at + each.count] = values
            at += each.count
        return pd.DataFrame({name: pd.Series(columns[name], dtype=object).astype(types[name]) for name in types})

    def totals(self) -> pd.DataFrame:
        frame = pd.DataFrame([entry for entry in self.entries if isinstance(entry, _Total)], columns=_Total._fields)
        return frame.astype({"input": "str", "outcome": "str", "amount": "float64", "unit": "str"})

    def _found(self) -> list[_Found]:
        """A doubt that was recorded twice counts once."""
        distinct: dict[object, _Found] = {}
        for index, entry in enumerate(self.entries):
            if isinstance(entry, _Found):
                distinct.setdefault(entry.doubt or index, entry)
        return list(distinct.values())


def _offers(problem: Problem) -> set[Setting]:
    return {
        setting for setting in problem.remedy.settings if setting.key and setting.value not in (None, "", ANY_COLUMN)
    }
