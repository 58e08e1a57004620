"""Fail unless the engine has its packages and gets the sample right: check.py SAMPLE_FOLDER REQUIREMENT..."""

import csv
import sys
import tempfile
from importlib import metadata
from pathlib import Path
from typing import Any

_ONLY_FOR_WNTR_MODELS = ("wntr", "six")


def lacking(requirements: list[str]) -> list[str]:
    try:
        from packaging.requirements import Requirement
    except ImportError:  # geopandas depends on it
        return requirements

    def is_met(requirement: Requirement) -> bool:
        try:
            return requirement.specifier.contains(metadata.version(requirement.name), prereleases=True)
        except metadata.PackageNotFoundError:
            return requirement.name in _ONLY_FOR_WNTR_MODELS

    return [text for text in requirements if not is_met(Requirement(text))]


def check(sample: Path, requirements: list[str]) -> None:
    if missing := lacking(requirements):
        sys.exit(f"It lacks {' '.join(missing)}")
    import leakmap

    layers: dict[str, Any] = dict.fromkeys(
        ("dmas", "mains", "connections", "private_pipes", "failures"), sample / "town.gpkg"
    )
    with tempfile.TemporaryDirectory(prefix="leakmap-") as folder:
        output = Path(folder, "town.gpkg")
        result = leakmap.score(**layers, model=sample / "town.inp", balance=sample / "balance.csv", output=output)
        leakmap.report(output, output=output.with_suffix(".html"))
    found = result.dmas.set_index("dma_id")["ili"]
    with (sample / "truth.csv").open(encoding="utf-8") as file:
        latest = {
            row["dma_id"]: float(row["ili"]) for row in sorted(csv.DictReader(file), key=lambda r: r["period_end"])
        }
    if wrong := [name for name, ili in latest.items() if not abs(found[name] / ili - 1) < 0.05]:
        sys.exit(f"It gets the ILI of {wrong[0]} wrong.")


if __name__ == "__main__":
    check(Path(sys.argv[1]), sys.argv[2:])
