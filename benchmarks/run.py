"""Time LeakMap beside other ways to do the same work. Exits with 1 if a target is missed.

run.py [town] [city] [region] [pacific] [week] [audit] [workbook] [night-flow] [readings] [many-readings] [help]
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
    others = {
        "pacific": models.pacific_city,
        "week": models.long_run,
        "audit": tables.audit_table,
        "workbook": tables.audit_workbook,
        "night-flow": tables.night_flow_year,
        "readings": readings.city,
        "many-readings": readings.region,
        "help": start_up,
    }
    if not set(chosen := chosen or [*networks.MAINS, *others]) <= {*networks.MAINS, *others}:
        raise SystemExit(__doc__)
    compileall.compile_dir(HERE.parent / "engine", quiet=1)  # as pip does when it installs
    with tempfile.TemporaryDirectory() as name:
        sizes = [size for size in networks.MAINS if size in chosen]
        targets = networks.compare(Path(name), sizes) if sizes else []
        for job in (job for job in others if job in chosen):
            print(f"Timing {job}", file=sys.stderr)
            targets += others[job](Path(name))
    print("\n| Measure | Value | Target | Runs |\n|---|--:|---|---|", *targets, sep="\n")
    return all(target.met for target in targets)


if __name__ == "__main__":
    sys.exit(0 if main(sys.argv[1:]) else 1)
