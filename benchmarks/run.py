"""Time LeakMap beside other ways to do the same work. Exits with 1 if a target is missed.

run.py [city] [plain] [workbook] [night-flow] [help] [region] [pacific] [week] [audit] [readings] [many-readings]

If none is named, the first five run.
"""

import compileall
import sys
import tempfile
from pathlib import Path

import models
import networks
import readings
import tables
from timing import HERE, LEAKMAP, Contender, Target, race


def start_up(folder: Path) -> list[Target]:
    return [Target("Seconds for `leakmap --help`", race(Contender([*LEAKMAP, "--help"]))[0].seconds, most=0.3)]


def main(chosen: list[str]) -> bool:
    usual = {
        "city": networks.whole_city,
        "plain": networks.plain_city,
        "workbook": tables.audit_workbook,
        "night-flow": tables.night_flow_year,
        "help": start_up,
    }
    parts = usual | {
        "region": networks.region,
        "pacific": models.pacific_city,
        "week": models.long_run,
        "audit": tables.audit_table,
        "readings": readings.city,
        "many-readings": readings.region,
    }
    if not set(chosen) <= set(parts):
        raise SystemExit(__doc__)
    compileall.compile_dir(HERE.parent / "engine", quiet=1)  # as pip does when it installs
    with tempfile.TemporaryDirectory() as name:
        targets = []
        for part in dict.fromkeys(chosen or usual):
            print(f"Timing {part}", file=sys.stderr)
            (folder := Path(name, part)).mkdir()
            targets += parts[part](folder)
    print("\n| Measure | Value | Target | Runs |\n|---|--:|---|---|", *targets, sep="\n")
    return all(target.met for target in targets)


if __name__ == "__main__":
    sys.exit(0 if main(sys.argv[1:]) else 1)
