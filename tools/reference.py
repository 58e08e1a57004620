"""Write the lists in docs/reference from the engine's own declarations: python tools/reference.py"""

from collections.abc import Iterable, Iterator
from pathlib import Path

from leakmap import labels, limits, quantities, units
from leakmap.findings import Kind
from leakmap.inputs.columns.vocabulary import VOCABULARY
from leakmap.options.jobs import JOBS
from leakmap.options.option import Option, Takes
from leakmap.options.wording import as_flag

FOLDER = Path(__file__).resolve().parents[1] / "docs" / "reference"
_UNITS = {"volume": units.VOLUME, "flow": units.FLOW, "pressure": units.PRESSURE, "length": units.LENGTH}


def _table(header: str, rows: Iterable[Iterable[str]]) -> str:
    names = header.split(", ")
    lines = ["| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |" for cells in (names, *rows)]
    return "\n".join([lines[0], "|---" * len(names) + "|", *lines[1:]])


def _values(option: Option) -> str:
    if option.takes is Takes.NUMBER:
        return f"{option.bounds[0]:,g} to {option.bounds[1]:,g} {option.unit}".strip() + ", or auto" * option.automatic
    return ", ".join(option.choices) or option.form or option.takes.name.lower()


def _options() -> str:
    """An option that several jobs have in the same form stands once."""
    rows: dict[tuple[str, ...], list[str]] = {}
    for job in JOBS.values():
        for option in job.options.values():
            if not option.is_input:
                other = "" if option.flag == f"--{option.name.replace('_', '-')}" else f" (`{option.name}`)"
                cells = (f"`{option.flag}`{other}", f"{option.label}. {option.help}".strip())
                rows.setdefault((*cells, _values(option), option.shown_default), []).append(job.name)
    header = "Flag, Meaning, Values, Default, Commands"
    return _table(header, ((*cells, ", ".join(jobs)) for cells, jobs in rows.items()))


def _usual_headers() -> str:
    """A role that several inputs have stands once."""
    rows = []
    for role, words in VOCABULARY.items():
        if words.usual:
            inputs = [name for name, roles in quantities.ROLES.items() if role in roles]
            # The vocabulary writes every language's "not" as the German one.
            rows.append((f"`{role.name}`", ", ".join(inputs), words.usual.replace("nicht", "(not)")))
    return _table("Role, Inputs, Usual headers", rows)


def _suffixes(listed: Iterable[units.Unit]) -> str:
    return ", ".join(unit.suffix for unit in listed)


def _role(role: quantities.Quantity) -> tuple[str, ...]:
    kind = next((f"any {name}" for name, listed in _UNITS.items() if listed == role.units), None)
    return f"`{role.name}`", role.label, kind or _suffixes(role.units), ", ".join(role.spellings)


def _names(roles: Iterable[quantities.Quantity]) -> str:
    return ", ".join(f"`{role.name}`" for role in roles)


def _input_columns() -> Iterator[str]:
    """A role that several inputs have is explained once."""
    like_balance = ("zones", "night_flow")
    balance = quantities.ROLES["balance"]
    inputs: dict[quantities.Quantity, list[str]] = {}
    for name, roles in quantities.ROLES.items():
        for role in roles:
            if not (name in like_balance and role in balance):
                inputs.setdefault(role, []).append(name)
    header = "Role, Meaning, Units, Also recognised as"
    yield "## In several inputs"
    shared = {role: names for role, names in inputs.items() if len(names) > 1}
    yield _table(f"{header}, Inputs", ((*_role(role), ", ".join(names)) for role, names in shared.items()))
    for name, roles in quantities.ROLES.items():
        yield f"## {name}"
        if name in like_balance:
            lacking = _names(role for role in balance if role not in roles)
            yield f"The columns of `balance`{f', except {lacking}' if lacking else ''}."
        elif above := _names(role for role in roles if role in shared):
            yield f"From [above](#in-several-inputs): {above}."
        own = [role for role in roles if inputs[role] == [name]]
        margins = [role for role in own if role.name.endswith("_margin_pct")]
        if rows := [_role(role) for role in own if role not in margins]:
            yield _table(header, rows)
        if margins:
            yield f"The 95 % confidence limits, in ± %: {_names(margins)}."


def _findings() -> Iterator[str]:
    meanings = {
        "error": "These leave a result empty.",
        "warning": "A result may be wrong.",
        "info": "These record a choice.",
    }
    for severity, meaning in meanings.items():
        kinds = [kind for kind in Kind if kind.severity == severity]
        rows = ((f"`{kind.name}`", kind.remedy.worded(lambda each: f"`{as_flag(each)}`")) for kind in kinds)
        yield from (f"## {severity}", meaning, _table("Kind, Remedy", rows))


def pages() -> dict[Path, str]:
    sizes = {
        "Features in a layer": limits.FEATURES,
        "Rows of a CSV file or sheet": limits.ROWS,
        "Meter readings in a plain CSV file or a DataFrame": limits.METER_READINGS,
        "Columns of a CSV file or sheet": limits.COLUMNS,
        "Bytes of a CSV file or model": limits.TEXT_BYTES,
        "Bytes of a zip archive, unpacked": limits.ARCHIVE_BYTES,
        "Bytes of a workbook, unpacked": limits.WORKBOOK_BYTES,
        "Time steps of all logger series": limits.READINGS,
        "Hydraulic steps of a model run": limits.SIMULATION_STEPS,
    }
    contents = {
        "Options": [
            "The Python argument is the flag with underscores, or else stands in brackets. In capitals, it is the "
            "Processing parameter. `leakmap COMMAND --help` also lists the inputs.",
            _options(),
        ],
        "Input columns": [
            "Any listed unit may replace a role's own suffix.",
            "## Units",
            _table("Of, Units", ((name, _suffixes(listed)) for name, listed in _UNITS.items())),
            *_input_columns(),
        ],
        "Usual headers": [
            "These are [taken, and said](headers.md#how-a-column-gets-its-role), if the column's values fit. Accents, "
            "small words, gender, plurals and the order of the words do not count, nor do words for volume and water "
            "in the header of a volume. (not) stands for no, não, non, not or nicht.",
            _usual_headers(),
        ],
        "Result columns": [
            "Results repeat the input columns that they use, and add these. The meaning is the field's name in QGIS.",
            _table("Column, Meaning", ((f"`{name}`", label) for name, label in labels.RESULTS.items())),
        ],
        "Findings": [*_findings()],
        "Size limits": [
            "A larger input is refused.",
            _table("What, At most", ((what, f"{limit:,}") for what, limit in sizes.items())),
        ],
    }
    note = "<!-- Written by tools/reference.py -->"
    return {
        FOLDER / f"{title.lower().replace(' ', '-')}.md": "\n\n".join([note, f"# {title}", *parts]) + "\n"
        for title, parts in contents.items()
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
