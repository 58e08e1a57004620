"""Write docs/reference.md from the engine's own declarations: python tools/reference.py"""

from collections.abc import Iterable
from pathlib import Path

from leakmap import labels, limits, quantities
from leakmap.findings import Kind

PAGE = Path(__file__).resolve().parents[1] / "docs" / "reference.md"


def _table(header: str, rows: Iterable[Iterable[str]]) -> str:
    names = header.split(", ")
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (names, ["---"] * len(names), *rows))


def page() -> str:
    inputs = []
    for name, roles in quantities.ROLES.items():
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
        "Columns of a CSV file or sheet": limits.COLUMNS,
        "Bytes of a CSV file or model": limits.TEXT_BYTES,
        "Bytes of a zip archive, unpacked": limits.ARCHIVE_BYTES,
        "Bytes of a workbook, unpacked": limits.WORKBOOK_BYTES,
        "Time steps of all logger series": limits.READINGS,
        "Hydraulic steps of a model run": limits.SIMULATION_STEPS,
    }
    parts = [
        "# Columns, findings and limits",
        "`python tools/reference.py` writes this page from the engine's declarations.",
        "## Input columns",
        "Case, spaces and punctuation in a header do not count. Any listed unit may replace the role's own suffix.",
        *inputs,
        "## Result columns",
        "Results repeat the input columns that they use, and add these. The meaning is the field's name in QGIS.",
        _table("Column, Meaning", ((f"`{name}`", label) for name, label in labels.RESULTS.items())),
        "## Findings",
        "An error leaves a result empty. A warning means that a result may be wrong. An info records a choice.",
        _table("Kind, Severity, Remedy", ((f"`{kind.name}`", kind.severity, kind.remedy) for kind in Kind)),
        "## Limits",
        "A larger input is refused.",
        _table("What, At most", ((what, f"{limit:,}") for what, limit in sizes.items())),
    ]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
