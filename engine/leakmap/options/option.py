"""What is declared of an option, and of a job."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any


class Takes(Enum):
    POINTS = auto()
    """A layer of points, or a table that says where they are."""
    LINES = auto()
    POLYGONS = auto()
    TABLE = auto()
    MODEL = auto()
    RESULT = auto()
    NUMBER = auto()
    DATE = auto()
    CHOICE = auto()
    TEXT = auto()
    PAIRS = auto()
    """Any number of KEY=VALUE."""


INPUTS = (Takes.POINTS, Takes.LINES, Takes.POLYGONS, Takes.TABLE, Takes.MODEL, Takes.RESULT)


@dataclass(frozen=True)
class Option:
    name: str
    """The Python argument and the study's key. In capitals, it is the Processing parameter."""
    takes: Takes
    label: str
    help: str = ""
    default: Any = None
    unit: str = ""
    bounds: tuple[float, float] = (0, 10_000)
    choices: Mapping[str, str] = field(default_factory=dict)
    """Each with its label. Saved models store a choice by its position, so new ones go at the end."""
    form: str = ""
    """How a value is written, where the kind does not show it."""
    other_flag: str = ""
    required: bool = False
    positional: bool = False
    repeated: bool = False
    per_input: bool = False
    """One value for all inputs, or a value for each."""
    automatic: bool = False
    """It also takes "auto", which a dialog gives as 0."""
    advanced: bool = True

    @property
    def flag(self) -> str:
        return self.other_flag or "--" + self.name.replace("_", "-")

    @property
    def is_input(self) -> bool:
        return self.takes in INPUTS

    @property
    def shown_default(self) -> str:
        return f"{self.default:g}" if isinstance(self.default, float) else self.default or ""

    def but(self, **changes: Any) -> Option:
        return replace(self, **changes)


@dataclass(frozen=True)
class Chooser:
    """A control that dialogs have for one key of `fields` or `crs`."""

    option: str
    key: str
    label: str
    advanced: bool = True

    @property
    def name(self) -> str:
        return self.key.replace(".", "_") if self.option == "fields" else f"{self.key}_{self.option}"

    @property
    def input(self) -> str:
        return self.key.partition(".")[0]


@dataclass(frozen=True)
class Job:
    name: str
    summary: str
    suffixes: tuple[str, ...]
    """Those of its output."""
    output_help: str
    controls: tuple[Option | Chooser, ...]
    """In the order of the dialog."""
    has_study: bool = True

    @property
    def options(self) -> dict[str, Option]:
        return {each.name: each for each in self.controls if isinstance(each, Option)}
