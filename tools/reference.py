"""Write docs/reference.md from the engine's own declarations: python tools/reference.py"""

from collections.abc import Iterable
from pathlib import Path

from leakmap import labels, limits, quantities
from leakmap.findings import Kind
from leakmap.inputs.columns.vocabulary import VOCABULARY
from leakmap.options.jobs import JOBS
from leakmap.options.option import Option, Takes
from leakmap.options.wording import as_flag

PAGE = Path(__file__).resolve().parents[1] / "docs" / "reference.md"


def _table(header: str, rows: Iterable[Iterable[str]]) -> str:
    names = header.split(", ")
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (names, ["---"] * len(names), *rows))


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
                cells = (f"`{option.flag}`", f"`{option.name}`", f"{option.label}. {option.help}".strip())
                rows.setdefault((*cells, _values(option), option.shown_default), []).append(job.name)
    header = "Flag, Python argument, Meaning, Values, Default, Commands"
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


def page() -> str:
    inputs = []
    for name, roles in quantities.ROLES.items():
        if name == "night_flow":
            inputs += ["### night_flow", "The columns of the balance."]
            continue
        if name == "zones":
            inputs += ["### zones", "The columns of the balance, and these."]
            roles = quantities.NIGHT_NUMBERS
        rows = [
            (f"`{q.name}`", q.label, ", ".join(unit.suffix for unit in q.units), ", ".join(q.spellings))
            for q in roles
            if not q.name.endswith("_margin_pct")
        ]
        inputs += [
            *([f"### {name}"] if name != "zones" else []),
            _table("Role, Meaning, Units, Also recognised as", rows),
        ]
        if margins := [f"`{q.name}`" for q in roles if q.name.endswith("_margin_pct")]:
            inputs.append(f"The 95 % confidence limits, in ± %: {', '.join(margins)}.")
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
    parts = [
        "# Options, columns, findings and limits",
        "`python tools/reference.py` writes this page from the engine's declarations.",
        "## Options",
        "In capitals, the Python argument is the Processing parameter. `leakmap COMMAND --help` also lists the inputs.",
        _options(),
        "## Input columns",
        "Case, spaces and punctuation in a header do not count. Any listed unit may replace the role's own suffix.",
        *inputs,
        "## Usual headers",
        "These are [taken, and said](columns.md#how-a-column-gets-its-role), if the column's values fit. Accents, "
        "small words, gender, plurals and the order of the words do not count, nor do words for volume and water in "
        "the header of a volume. (not) stands for no, não, non, not or nicht.",
        _usual_headers(),
        "## Result columns",
        "Results repeat the input columns that they use, and add these. The meaning is the field's name in QGIS.",
        _table("Column, Meaning", ((f"`{name}`", label) for name, label in labels.RESULTS.items())),
        "## Findings",
        "An error leaves a result empty. A warning means that a result may be wrong. An info records a choice.",
        _table(
            "Kind, Severity, Remedy",
            ((f"`{kind.name}`", kind.severity, kind.remedy.worded(lambda each: f"`{as_flag(each)}`")) for kind in Kind),
        ),
        "## Limits",
        "A larger input is refused.",
        _table("What, At most", ((what, f"{limit:,}") for what, limit in sizes.items())),
    ]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
