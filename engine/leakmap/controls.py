"""A check as QGIS shows it: each table with the roles that it may have, and each problem with what would settle it."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from typing import Any

import pandas as pd

from leakmap import quantities as q
from leakmap.errors import InputError, Problem
from leakmap.findings import Kind
from leakmap.inputs.account import account_of
from leakmap.inputs.cells.words import as_text
from leakmap.inputs.columns.headers import role_named
from leakmap.inputs.dma_ids import natural_order
from leakmap.inputs.table import Table
from leakmap.jobs.needs import needs_of_an_ili
from leakmap.jobs.run import Run
from leakmap.journal import Journal
from leakmap.options.common import VOLUME_UNIT
from leakmap.options.jobs import FLOW_UNIT
from leakmap.options.option import Chooser, Job
from leakmap.options.wording import ANY_COLUMN, LAYER, Setting
from leakmap.quantities import Quantity

_PREVIEW_ROWS, _PREVIEW_COLUMNS = 8, 120
_UNITS = {
    **VOLUME_UNIT.choices,
    **FLOW_UNIT.choices,
    "pct": "%",
    "h_day": "hours a day",
    "kpa": "kPa",
    "mpa": "MPa",
    "kgf_cm2": "kgf/cm²",
}


def as_control(job: Job, setting: Setting) -> str:
    """In a sentence, such as a finding's remedy."""
    if setting.option == LAYER:
        return f'its layer or sheet "{setting.value}"' if setting.value else "the list of its layers"
    if setting.option == "fields":
        return _as_column(job, setting)
    option = job.options.get(setting.option)
    if option is None:
        return setting.option.replace("_", " ")
    name = f'"{option.label}"' + (f" for {setting.key.replace('_', ' ')}" if setting.key else "")
    named = setting.value and setting.option != "crs"
    return f'{name} set to "{option.choices.get(setting.value or "", setting.value)}"' if named else name


def _as_column(job: Job, setting: Setting) -> str:
    if (role := _role(setting)) is None:
        return "the table's columns in the LeakMap panel"
    # A header that states no unit is read in the role's own, so the chooser of the plain role serves for that too.
    keys = {setting.key, (setting.key or "").removesuffix("_m3")}
    chooser = next((each for each in job.controls if isinstance(each, Chooser) and each.key in keys), None)
    if setting.value == "":  # an empty chooser means "look for one"
        return f'no column as "{role[1]}" in the LeakMap panel'
    if setting.value in (None, ANY_COLUMN):
        return f'"{chooser.label}"' if chooser else f'a column as "{role[1]}" in the LeakMap panel'
    if chooser:
        return f'"{chooser.label}" set to "{setting.value}"'
    return f'"{setting.value}" as "{role[1]}" in the LeakMap panel'


def _role(setting: Setting) -> tuple[Quantity, str, bool] | None:
    """The role that a setting names, its label with any unit that is named, and whether a unit is left to choose."""
    source, _, name = (setting.key or "").partition(".")
    with suppress(InputError, KeyError):
        role, unit = role_named(name.removesuffix("_UNIT"), source)
        return role, _label(role) + (f" in {_unit(unit.suffix)}" if unit else ""), name.endswith("_UNIT")
    return None


def _label(role: Quantity) -> str:
    return role.label.partition(" (")[0] if len(role.units) > 1 else role.label


def _unit(suffix: str) -> str:
    return _UNITS.get(suffix, suffix.replace("_", " "))


def check_for_panel(job: Job, run: Run | None, journal: Journal) -> dict[str, Any]:
    tables, error = run.tables if run else {}, journal.refusal()
    findings = journal.findings().query("severity != 'info' and kind not in ('unused_column', 'assumed_unit')")
    others = [_found(job, found) for _, found in findings.groupby(["input", "kind"], sort=False)]
    others.sort(key=lambda doubt: not doubt["choices"])
    return {
        "tables": {name: _table(table) for name, table in tables.items()},
        "problems": [_problem(job, problem) for problem in error.problems],
        "doubts": [*(_problem(job, doubt) for doubt in error.doubts), *others],
        "needs": needs_of_an_ili(run) if run and job.name == "score" else {},
        "dmas": _dma_ids(tables),
    }


def _table(table: Table) -> dict[str, Any]:
    account, head = account_of(table), table.frame.iloc[:_PREVIEW_ROWS, :_PREVIEW_COLUMNS]
    used, roles = {each.column: each for each in account.used}, {role.name: role for role in q.ROLES[table.name]}
    matched = {match.column: name for name, match in reversed(table.columns.items()) if name in roles}
    columns = [
        {
            "name": name,
            "role": matched.get(name),
            "unit": used[name].unit if name in used else None,
            "why": used[name].why if name in used else None,
            "cells": [text.removesuffix(" 00:00:00")[:60] for text in as_text(head[name]).fillna("")],
        }
        for name in head
    ]
    offered = [
        {
            "name": role.name,
            "stem": role.stem,
            "label": _label(role),
            "units": {u.suffix: _unit(u.suffix) for u in role.units},
        }
        for role in roles.values()
    ]
    return {
        "label": table.label,
        "rows": len(table),
        "headers": list(table.frame),
        "columns": columns,
        "roles": offered,
    }


def _problem(job: Job, problem: Problem) -> dict[str, Any]:
    def wording(setting: Setting) -> str:
        return as_control(job, setting)

    groups = problem.remedy.choices()
    if any(setting.option == "fields" and setting.value for setting in problem.remedy.settings):
        groups = [group for group in groups if group[0].option != VOLUME_UNIT.name]  # it would hold for every table
    choices = [
        {"label": " and ".join(label for label, _ in together), "settings": [facts for _, facts in together]}
        for together in ([_choice(job, setting) for setting in group] for group in groups)
    ]
    text = Problem(problem.place, problem.cause).worded(wording)
    return {"input": problem.input, "text": text, "remedy": problem.remedy.worded(wording), "choices": choices}


def _found(job: Job, found: pd.DataFrame) -> dict[str, Any]:
    """Findings of one kind, by the first. Its buttons are those of the kind's remedy, unless it has its own."""
    first = found.iloc[0]
    doubt = _problem(job, Problem(first["place"], first["detail"], Kind[first["kind"]].remedy, first["input"]))
    is_usual = doubt["remedy"] == first["remedy"]
    return doubt | {"count": len(found), "remedy": first["remedy"], "choices": doubt["choices"] * is_usual}


def _choice(job: Job, setting: Setting) -> tuple[str, dict[str, Any]]:
    """A button's label, and what it sets. Without a value, it leads to the control."""
    facts, option = asdict(setting), job.options.get(setting.option)
    if setting.option == LAYER:
        return (f'Use "{setting.value}"' if setting.value else "Choose the layer…"), facts
    if setting.option == "fields":
        role = _role(setting)
        if role is None or role[2] or setting.value in (None, ANY_COLUMN):
            return (f"Choose {role[1]}…" if role else "Columns…"), facts | {"value": None}
        label = f'"{setting.value}" is {role[1]}' if setting.value else f"It has no {role[1]}"
        return label, facts | {"role": role[0].name}
    name = option.label if option else setting.option
    if setting.value is None or setting.option == "crs":
        return f"{name}…", facts | {"value": None}
    return f"{name}: {option.choices.get(setting.value, setting.value) if option else setting.value}", facts


def _dma_ids(tables: Mapping[str, Table]) -> list[str]:
    named = (tables[name] for name in ("dmas", "mains", "connections") if name in tables)
    table = next((each for each in named if each.has(q.DMA_ID)), None)
    return sorted(table.text(q.DMA_ID).dropna().unique(), key=natural_order) if table else []
