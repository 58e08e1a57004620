"""The QGIS expressions that label a DMA. Their numbers follow QGIS's locale."""

import pandas as pd

from leakmap.outputs.forms import has_years


def leading(name: str, frame: pd.DataFrame, annual: str | None = None) -> str:
    """The expression for a column: that of the twelve months, where some DMA's period is another."""
    return f'if("annual_ili" IS NULL, "{name}", "{annual or f"annual_{name}"}")' if has_years(frame) else f'"{name}"'


def title(frame: pd.DataFrame) -> str:
    """`timeline` and `changes` are drawn with the shapes and names of `dmas`."""
    named = "dma_name" in frame or "as_of" in frame
    return '"dma_id"' + """ || coalesce(' · ' || "dma_name", '')""" * named


def ili(frame: pd.DataFrame) -> str:
    value, low, high = (leading(name, frame) for name in ("ili", "ili_low", "ili_high"))
    limits = f"' (' || format_number(max({low}, 0), 1) || '–' || format_number(max({high}, 0), 1) || ')'"
    dates = _period(leading("period_start", frame, "annual_start"), leading("period_end", frame, "annual_end"))
    fed = """'with the ' || "fed_dmas" || ' it feeds: ' || format_number("with_fed_ili", 1)"""
    lines = [f"'ILI ' || format_number({value}, 1) || {limits}", *[fed] * ("fed_dmas" in frame)]
    return _lines(frame, *lines, f"if({value} IS NULL, NULL, {dates})")


def change(frame: pd.DataFrame) -> str:
    before, after = _period('"earlier_start"', '"earlier_end"'), _period('"period_start"', '"period_end"')
    return _lines(
        frame,
        f"""{before} || ': ILI ' || format_number("ili_first", 1)""",
        f"""{after} || ': ILI ' || format_number("ili_last", 1)""",
    )


def night_flow(frame: pd.DataFrame, us: bool) -> str:
    excess, a_day, burst, flow = (
        ("excess_now_gal_day", "gal/day", "running_burst_gpm", "gal/min")
        if us
        else ("excess_now_m3_day", "m³/day", "running_burst_m3_h", "m³/h")
    )
    running = f"""'burst of ' || format_number("{burst}", 1) || ' {flow}\\nsince ' || {_day('"running_burst_since"')}"""
    return _lines(frame, f"""format_number("{excess}", 0) || ' {a_day} on ' || {_day('"night_date"')}""", running)


def _lines(frame: pd.DataFrame, *lines: str) -> str:
    """A line with an empty value is left out."""
    return title(frame) + "".join(f" || coalesce('\\n' || {line}, '')" for line in lines)


def _day(date: str, form: str = "yyyy-MM-dd") -> str:
    return f"format_date({date}, '{form}')"


def _period(start: str, end: str) -> str:
    """A year, a month, two months or two days, whichever is the shortest that is exact."""
    first, last = _day(start, "yyyy-MM"), _day(end, "yyyy-MM")
    return (
        f"CASE WHEN {start} IS NULL OR {end} IS NULL THEN NULL "
        f"WHEN day({start}) <> 1 OR day({end} + to_interval('1 day')) <> 1 "
        f"THEN {_day(start)} || ' – ' || {_day(end)} "
        f"WHEN {first} = {last} THEN {last} "
        f"WHEN month({start}) = 1 AND month({end}) = 12 AND year({start}) = year({end}) THEN {_day(end, 'yyyy')} "
        f"ELSE {first} || ' – ' || {last} END"
    )
