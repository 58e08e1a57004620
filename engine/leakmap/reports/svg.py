"""SVG elements and plotting axes. All text is escaped, unless it is already Markup."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from markupsafe import Markup, escape

from leakmap.arrays import Floats

LETTER = 6.6
"""The mean width of a letter of a label."""
_MOST_LETTERS = 28


def tag(name: str, *children: Any, **attributes: Any) -> Markup:
    """`stroke_width=2` becomes stroke-width="2", and `class_` becomes class."""
    pairs = "".join(
        f' {key.strip("_").replace("_", "-")}="{escape(round(value, 2) if isinstance(value, float) else value)}"'
        for key, value in attributes.items()
    )
    return Markup(f"<{name}{pairs}>{''.join(map(escape, children))}</{name}>")  # nosec B704 # escaped above


def picture(width: float, height: float, description: str, parts: Iterable[Markup], kind: str = "chart") -> Markup:
    return tag("svg", *parts, viewBox=f"0 0 {width:g} {height:g}", role="img", aria_label=description, class_=kind)


def ticks(low: float, high: float) -> Floats:
    """About five round values that span the range."""
    high = max(high, low + 1e-9)
    steps = 10 ** np.floor(np.log10((high - low) / 5)) * np.array([1, 2, 5, 10])
    step = steps[np.argmax((high - low) / steps <= 6)]
    return np.arange(np.floor(low / step), np.ceil(high / step) + 1) * step


class Labels:
    """Labels that never overlap: one with no room is left out."""

    def __init__(self, width: float) -> None:
        self._width, self._boxes = width, np.empty((0, 4))

    def keep_clear(self, x: float, y: float, radius: float) -> None:
        self._boxes = np.vstack([self._boxes, [x - radius, y - radius, x + radius, y + radius]])

    def place(self, text: str, x: float, y: float, shifts: Sequence[float] = (0,), **attributes: Any) -> Markup:
        text = text if len(text) <= _MOST_LETTERS else text[: _MOST_LETTERS - 1] + "…"
        half = LETTER * len(text) / 2 + 2
        x = min(max(x, half), self._width - half)
        for shift in shifts:
            box = np.array([x - half, y + shift - 10, x + half, y + shift + 4])
            if not ((self._boxes[:, :2] < box[2:]) & (self._boxes[:, 2:] > box[:2])).all(axis=1).any():
                self._boxes = np.vstack([self._boxes, box])
                return tag("text", text, x=float(x), y=float(y + shift), class_="label", **attributes)
        return Markup()


class Plot:
    """Axes with a grid. Marks are added in data units."""

    _LEFT, _RIGHT, _TOP = 46, 24, 28

    def __init__(
        self, x_range: Sequence[float], y_values: Any, y_title: str, x_title: str = "", size: Sequence[int] = (440, 250)
    ) -> None:
        self.width, self.height = size
        self._bottom = self.height - (42 if x_title else 24)
        self._x_range, self._title = x_range, y_title
        marks = ticks(np.nanmin(np.append(y_values, 0)), np.nanmax(np.append(y_values, 0)) or 1)
        self.y_range = marks[0], marks[-1]
        self.labels = Labels(self.width)
        self.parts = [tag("text", y_title, x=0, y=13)]
        self.parts += [tag("text", x_title, x=self.width / 2, y=self.height - 5, text_anchor="middle")] * bool(x_title)
        for value in marks:
            self.line(x_range, (value, value), class_="grid")
            self.parts.append(tag("text", f"{value:,g}", x=self._LEFT - 6, y=self.y(value) + 4, text_anchor="end"))

    def x(self, value: float) -> float:
        return float(np.interp(value, self._x_range, (self._LEFT, self.width - self._RIGHT)))

    def y(self, value: float) -> float:
        return float(np.interp(value, self.y_range, (self._bottom, self._TOP)))

    def x_ticks(self, values: Iterable[float], texts: Iterable[str]) -> None:
        self.parts += [
            tag("text", text, x=self.x(value), y=self._bottom + 17, text_anchor="middle")
            for value, text in zip(values, texts, strict=True)
        ]

    def line(self, xs: Iterable[float], ys: Iterable[float], **attributes: Any) -> None:
        points = " ".join(f"{self.x(x):.1f},{self.y(y):.1f}" for x, y in zip(xs, ys, strict=True))
        self.parts.append(tag("polyline", points=points, **attributes))

    def dot(self, x: float, y: float, hint: str, fill: str) -> None:
        self.parts.append(tag("circle", tag("title", hint), cx=self.x(x), cy=self.y(y), r=4.5, fill=fill))
        self.labels.keep_clear(self.x(x), self.y(y), 3)

    def bar(self, x: float, y: float, hint: str, fill: str, width: float = 0.7) -> None:
        left, right = self.x(x - width / 2), self.x(x + width / 2)
        top, bottom = sorted((self.y(y), self.y(0)))
        self.parts.append(
            tag("rect", tag("title", hint), x=left, y=top, width=right - left, height=bottom - top, fill=fill)
        )

    def label(self, x: float, y: float, text: str, shifts: Sequence[float] = (-9, 17)) -> None:
        self.parts.append(self.labels.place(text, self.x(x), self.y(y), shifts))

    def label_beside(self, x: float, y: float, text: str) -> None:
        """To the right of a dot, else to its left if that stays clear of the axis."""
        across, up = self.x(x), self.y(y)
        reach = LETTER * min(len(text), _MOST_LETTERS) / 2 + 14
        label = self.labels.place(text, across + reach, up, (4,))
        if not label and across - 2 * reach >= self._LEFT:
            label = self.labels.place(text, across - reach, up, (4,))
        self.parts.append(label)

    def svg(self) -> Markup:
        return picture(self.width, self.height, self._title, self.parts)
