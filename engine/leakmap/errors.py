"""What is wrong with an input, as data: where, why, and the settings that would settle it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

from leakmap.options.wording import Setting, as_argument

Wording = Callable[[Setting], str]
"""How a caller spells a setting: as a flag, an argument or a control."""


@dataclass(frozen=True)
class Remedy:
    words: str = ""
    """Each {} stands for a setting. The last takes all that are left, as alternatives."""
    settings: tuple[Setting, ...] = ()

    def worded(self, wording: Wording) -> str:
        if not self.settings:
            return self.words
        first, *rest = self.words.split("{}")
        spelled = [wording(setting) for setting in self.settings]
        fillings = [*spelled[: len(rest) - 1], " or ".join(spelled[len(rest) - 1 :])]
        return first + "".join(filling + words for filling, words in zip(fillings, rest, strict=True))

    def choices(self) -> list[list[Setting]]:
        """Each is one way to settle the problem. The settings of "{} and {}" go together."""
        between, groups = self.words.split("{}")[1:-1], [[setting] for setting in self.settings]
        for index in reversed([index for index, words in enumerate(between) if words == " and "]):
            groups[index] += groups.pop(index + 1)
        return groups

    def then(self, other: "Remedy") -> "Remedy":
        """Each part keeps its own alternatives."""
        spare = len(self.settings) - self.words.count("{}")
        words = ("{}" + " or {}" * spare).join(self.words.rsplit("{}", 1))
        return Remedy(f"{words} {other.words}".strip(), self.settings + other.settings)


def remedy(words: str, *settings: Setting) -> Remedy:
    return Remedy(words, settings)


@dataclass(frozen=True)
class Problem:
    place: str | Setting
    """The file with its sheet and row, or the setting that is at fault."""
    cause: str
    remedy: Remedy = Remedy()
    input: str | None = field(default=None, compare=False)

    def worded(self, wording: Wording) -> str:
        place = wording(self.place) if isinstance(self.place, Setting) else self.place
        return f"{f'{place}: ' if place else ''}{self.cause} {self.remedy.worded(wording)}".strip()


class InputError(ValueError):
    """An input, option or output path was refused. The message names each problem's place, cause and remedy."""

    def __init__(self, *problems: Problem | str) -> None:
        super().__init__(*problems)
        self.problems = [each if isinstance(each, Problem) else Problem("", str(each)) for each in problems]
        self.doubts: list[Problem] = []
        """What would not stop a run, but is best settled with the problems."""

    def __str__(self) -> str:
        return self.worded(as_argument)

    def worded(self, wording: Wording) -> str:
        lines = [problem.worded(wording) for problem in self.problems]
        if len(lines) > 1:
            lines = [f"There are {len(lines)} problems.", *(f"{n}. {line}" for n, line in enumerate(lines, 1))]
        if self.doubts:
            lines += ["Also check:", *(f"- {doubt.worded(wording)}" for doubt in self.doubts)]
        return "\n".join(lines)

    def about(self, source: str | None) -> list[Problem]:
        """Its problems, with `source` as the input of those that name none."""
        return [replace(problem, input=problem.input or source) for problem in self.problems]


def refusal(place: str | Setting, cause: str, words: str = "", *settings: Setting) -> InputError:
    """The error for one problem. `words` and `settings` are its remedy."""
    return InputError(Problem(place, cause, Remedy(words, settings)))


def listing(names: Iterable[object], most: int = 12) -> str:
    """Quoted names for a message, cut short when there are many."""
    quoted = [f'"{name}"' for name in names]
    more = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + more
