"""How the sheet that a workbook opens on looks: paragraphs above one table."""

import re
import textwrap
from dataclasses import dataclass
from typing import Any

import pandas as pd

_INK, _TINT = "#123A85", "#EEF3F8"
_LINE_POINTS, _TALLEST_POINTS = 15, 409
_NUMBER_WIDTH, _WIDEST, _WIDEST_LAST = 9, 26, 70
_PARAGRAPH_WIDTH = 140
"""In characters, as all widths are. It fits a laptop's screen."""


@dataclass(frozen=True)
class Summary:
    title: str
    headline: str
    paragraphs: list[tuple[str, str]]
    """Each with its heading, which may be empty."""
    table: pd.DataFrame
    """Under the labels that a reader sees."""
    decimals: dict[str, int]
    """Of its columns of numbers."""


def layout_of(summary: Summary) -> dict[str, Any]:
    """The writer's options for this sheet."""
    from rustpy_xlsxwriter import Format

    def wrapped() -> Format:
        return Format().set_text_wrap().set_align("top")

    def column_format(name: str) -> Format:
        if name in summary.decimals:
            return wrapped().set_num_format(f"#,##0.{'0' * summary.decimals[name]}".rstrip("."))
        return wrapped().set_num_format("@").set_indent(1).set_align("left")

    table = summary.table
    widths = [_width(str(name), values, summary.decimals, name == table.columns[-1]) for name, values in table.items()]
    last = max(sum(sum(widths[: n + 1]) <= _PARAGRAPH_WIDTH for n in range(len(widths))), 4) - 1
    room = sum((widths + [8] * 4)[: last + 1])
    lines = [
        (summary.title, wrapped().set_bold().set_font_size(16).set_font_color(_INK), 1.6),
        (summary.headline, wrapped().set_bold().set_font_size(13).set_background_color(_TINT), 1.35),
    ]
    for heading, text in summary.paragraphs:
        if heading:
            lines.append((heading, Format().set_bold().set_font_color(_INK), 1.4))
        lines.append((text, wrapped(), 1))
    # No spreadsheet fits a row's height to merged cells, and LibreOffice fits none on opening.
    heights = [_LINE_POINTS * size * _lines(text, room / size) + 2 for text, _, size in lines]
    for row in ([""], table.columns, *table.itertuples(index=False)):
        counts = [_lines(cell, width - 2) for cell, width in zip(row, widths, strict=False) if isinstance(cell, str)]
        heights.append(_LINE_POINTS * max(counts, default=1) + 2)
    return {
        "merge_ranges": [(row, 0, row, last, _printable(text), look) for row, (text, look, _) in enumerate(lines)],
        "row_heights": {row: min(points, _TALLEST_POINTS) for row, points in enumerate(heights)},
        "dedupe_strings": True,  # or the sheet is streamed, and merged rows lose their heights
        "header_row": len(lines) + 1,
        "header_format": wrapped().set_bold().set_font_color("#FFFFFF").set_background_color(_INK).set_align("center"),
        "column_widths": [float(width) for width in widths],
        "column_formats": [column_format(name) for name in table],
        "sheet_view": {"gridlines": False, "tab_color": _INK},
        "banded_rows": _TINT,
        "page_setup": {"landscape": True, "fit_to_pages": (1, 0)},
    }


def _width(name: str, values: pd.Series, decimals: dict[str, int], is_last: bool) -> int:
    """No word of the heading is broken, and no number becomes ###."""
    if name in decimals:
        widest = max([_NUMBER_WIDTH, *(len(f"{each:,.{decimals[name]}f}") + 2 for each in values.dropna())])
    else:
        widest = min(max([4, *map(len, values.dropna())]) + 3, _WIDEST_LAST if is_last else _WIDEST)
    return max(widest, *(len(word) + 3 for word in name.split()))


def _lines(text: str, width: float) -> int:
    return 1 if len(text) <= width else max(len(textwrap.wrap(text, int(width))), 1)


def _printable(text: str) -> str:
    return re.sub(r"[\x00-\x1f]", " ", text)[:30_000]
