"""Record what a release promises, in tests/release/COMMIT: .venv/bin/python tools/record_release.py COMMIT

The commit is exported and run on a tiny made-up town, so the work tree plays no part. Only public names are used.
`tests/release/test_promises.py` and `tests/in_qgis/test_release.py` hold later code to every recorded folder.
"""

import dataclasses
import datetime as dt
import inspect
import io
import json
import lzma
import math
import os
import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterable
from contextlib import redirect_stdout, suppress
from pathlib import Path
from typing import Any

_SCRIPT = Path(__file__).resolve()
ROOT = _SCRIPT.parents[1]
EAST, NORTH = 400_000, 300_000

_PERIOD = {"date_from": "2020-01-01", "date_to": "2024-12-31"}
_MAP = {"dmas": "dmas.geojson", "mains": "mains.geojson"}
_FAILURES = {"failures": "failures.geojson", **_PERIOD}
_SERVED = {"connections": "connections.geojson", "balance": "balance.csv"}
_LOGGED = {"flows": "flows.csv", "zones": "zones.csv"}
_TEXT = {"decimal": "point", "encoding": "utf-8"}
_TABLES = {**_TEXT, "date_order": "ymd", "volume_unit": "m3"}
_CRS = {"crs": {"model": "EPSG:27700"}}
_METHOD = {
    "country_group": "low-middle-income",
    "uarl_formula": "awwa",
    "units": "us",
    "defaults": {"pressure_margin_pct": 8},
    "failure_limits": {"mains": 1.5},
    "fields": {"failures.date": "fixed_on"},
}
RUNS: dict[str, tuple[str, dict[str, Any]]] = {
    "score.gpkg": ("score", _MAP | _FAILURES | _SERVED | {"private_pipes": "services.geojson", "model": "town.inp"}),
    "score_loggers.gpkg": (
        "score",
        {**_MAP, **_FAILURES, **_SERVED, **_METHOD, **_TABLES, "pressure_points": "loggers.geojson"}
        | {"snap_m": 2.5, "bandwidth_m": 60, "nearest_main_m": 50, "private_pipe_m": 4, "pressure_weighting": "plain"},
    ),
    "score_model.gpkg": (
        "score",
        {**_SERVED, **_CRS, "model": "town.inp", "node_dmas": "node_dmas.csv"}
        | {"private_pipes": "services.geojson", "street_part_m": 2},
    ),
    "hotspots.gpkg": ("hotspots", _MAP | _FAILURES | {"backtest": "2022"}),
    "hotspots_model.gpkg": (
        "hotspots",
        {**_MAP, **_FAILURES, **_CRS, **_TEXT, "model": "town.inp", "fields": {"failures.date": "fixed_on"}}
        | {"date_order": "ymd", "snap_m": 10, "bandwidth_m": "auto", "segment_m": 50, "gap_m": 1, "q_value": 0.1},
    ),
    "trace.gpkg": ("trace", _MAP | {"boundaries": "boundaries.geojson"}),
    "trace_model.gpkg": (
        "trace",
        {**_CRS, **_TEXT, "model": "town.inp", "boundaries": "boundaries.geojson", "snap_m": 3, "gap_m": 1}
        | {"fields": {"boundaries.kind": "kind"}},
    ),
    "audit.csv": ("audit", {"balance": "audit_table.csv"}),
    "audit.xlsx": ("audit", {"balance": "audit_table.csv", "failures": "log.csv", **_PERIOD, **_METHOD, **_TABLES}),
    "night.csv": ("night-flow", _LOGGED),
    "night.xlsx": (
        "night-flow",
        {**_TABLES, "flows": "meter_flows.csv", "zones": "zones.csv", "meters": "meters.csv", "period": "month"}
        | {"pressures": "pressures.csv", "night": "01:00-05:00", "n1": 1.2, "household_l_h": 2, "person_l_h": 0.5}
        | {"flow_unit": "m3_h", "timezone": "UTC", "fields": {"meters.meter_id": "meter_id"}},
    ),
    "night_model.csv": (
        "night-flow",
        {**_LOGGED, **_CRS, "model": "town.inp", "dmas": "dmas.geojson", "node_dmas": "node_dmas.csv"},
    ),
    "template.xlsx": (
        "template",
        {**_MAP, "date_from": "2024-01-01", "date_to": "2024-12-31", "encoding": "utf-8"}
        | {"fields": {"dmas.dma_id": "dma_id"}},
    ),
    "report.xlsx": ("report", {"result": "score.gpkg", "hotspots": "hotspots.gpkg", "title": "Tiny town"}),
}
"""By output: the command, and its function's arguments. Together they use every flag. None infers a failure period."""
_FLAGS = {"date_from": "from", "date_to": "to", "fields": "field", "defaults": "default"}
_FLAGS["failure_limits"] = "failure-limit"
_POSITIONAL = {("audit", "balance"), ("report", "result")}


def _write_table(name: str, header: str, rows: Iterable[Iterable[object]]) -> None:
    Path(name).write_text("\n".join([header, *(",".join(map(str, row)) for row in rows), ""]), encoding="utf-8")


def _write_layer(name: str, kind: str, features: Iterable[tuple[list[Any], dict[str, Any]]]) -> None:
    lines = []
    for points, properties in features:
        placed = [[EAST + x, NORTH + y] for x, y in points]
        shape = {"type": kind, "coordinates": {"Point": placed[0], "Polygon": [placed]}.get(kind, placed)}
        lines.append(json.dumps({"type": "Feature", "properties": properties, "geometry": shape}))
    head = '{"type": "FeatureCollection", "crs": {"type": "name", "properties": {"name": "EPSG:27700"}}, "features": ['
    Path(f"{name}.geojson").write_text("\n".join([head, ",\n".join(lines), "]}", ""]), encoding="utf-8")


def _dma_at(x: float) -> str:
    return "West" if x < 700 else "East"


def _write_network() -> None:
    """One street from a reservoir, with a side street at each junction."""
    xs = range(200, 1400, 200)
    nodes = {f"J{x}": (x, 0) for x in xs} | {f"K{x}": (x, 150 + x // 10) for x in xs}
    at = nodes | {"R": (0, 0)}
    links = [(f"J{x - 200}" if x > 200 else "R", f"J{x}", 150) for x in xs] + [(f"J{x}", f"K{x}", 100) for x in xs]
    pipes = {f"P{n}": link for n, link in enumerate(links, 1)}
    edges = {"West": (-50, 700), "East": (700, 1300)}
    rings = {name: [(a, -50), (b, -50), (b, 350), (a, 350), (a, -50)] for name, (a, b) in edges.items()}
    _write_layer("dmas", "Polygon", ((ring, {"dma_id": name}) for name, ring in rings.items()))
    kinds = {
        150: {"material": "CI", "install_date": "1962-05-01"},
        100: {"material": "PE", "install_date": "1998-09-01"},
    }
    mains = (([at[a], at[b]], {"id": name, "diameter_mm": mm} | kinds[mm]) for name, (a, b, mm) in pipes.items())
    _write_layer("mains", "LineString", mains)
    homes = [(x, y) for x in xs for y in (40, 110)]
    _write_layer("connections", "Point", (([(x + 12, y)], {"count": 20 + x // 100}) for x, y in homes))
    _write_layer("services", "LineString", (([(x, y), (x + 12, y)], {}) for x, y in homes))
    _write_layer("loggers", "Point", (([(x, 20)], {"pressure_m": 55 - x / 100}) for x in xs))
    marks = {"S": (0, "source"), "M1": (40, "meter"), "M2": (700, "meter")}
    _write_layer("boundaries", "Point", (([(x, 0)], {"id": name, "kind": kind}) for name, (x, kind) in marks.items()))
    _write_table("node_dmas.csv", "node_id,dma_id", ((name, _dma_at(x)) for name, (x, _) in nodes.items()))
    model = [
        "[JUNCTIONS]",
        *(f"{name} {10 + x / 100 + y / 50:g} 0.6 DAY" for name, (x, y) in nodes.items()),
        "[RESERVOIRS]\nR 65\n[PIPES]",
        *(f"{name} {a} {b} {math.dist(at[a], at[b]):g} {mm} 110 0 Open" for name, (a, b, mm) in pipes.items()),
        "[PATTERNS]\nDAY 0.3 1.4 1.2 1.1\n[OPTIONS]\nUnits LPS",
        "[TIMES]\nDuration 24:00\nHydraulic Timestep 1:00\nPattern Timestep 6:00\n[COORDINATES]",
        *(f"{name} {EAST + x} {NORTH + y}" for name, (x, y) in at.items()),
        "[END]\n",
    ]
    Path("town.inp").write_text("\n".join(model), encoding="utf-8")


def _write_failures() -> None:
    """A cluster, a scatter, and one that is far from any main."""
    places = [(1002, 15 + 4 * n) for n in range(16)] + [(53 + 121 * n, 1 + n % 4) for n in range(10)] + [(500, 300)]
    failures = []
    for n, place in enumerate(places):
        day = dt.date(2020, 2, 3) + dt.timedelta(n * 397 % 1750)
        row = {"id": f"F{n + 1}", "date": str(day), "fixed_on": str(day + dt.timedelta(9))}
        row["asset_type"] = {18: "service", 21: "fitting"}.get(n, "main")
        row["detection"] = "reported" if n % 3 else "unreported"
        failures.append(([place], row))
    _write_layer("failures", "Point", failures)
    rows = ((_dma_at(points[0][0]), *row.values()) for points, row in failures)
    _write_table("log.csv", "dma_id,id,date,fixed_on,asset_type,detection", rows)


def _write_volumes() -> None:
    sizes = {"West": (1.27, 144, 0.9, 49), "East": (1.25, 180, 1.1, 43)}
    header = (
        "dma_id,period_start,period_end,system_input_m3,exported_m3,billed_metered_m3,unbilled_unmetered_m3,"
        "apparent_losses_m3,real_losses_value_per_m3,apparent_losses_value_per_m3,running_cost,target_ili,properties,"
        "survey_cost_per_km,rate_of_rise_m3_day_year,min_pressure_m"
    )
    rows = [
        (name, f"{year}-01-01", f"{year}-12-31", supplied + rise * (year - 2022), *others)
        for name, supplied, rise, *others in (
            ("West", 76_000, 400, 48_000, 21_000, 150, 600, 0.4, 1.5, 30_000, 1.5, 160, 200, 6, 20),
            ("East", 45_000, 1_500, 0, 27_000, 200, 900, 0.4, 1.5, 35_000, 1.5, 195, 200, 9, 20),
        )
        for year in (2022, 2023, 2024)
    ]
    _write_table("balance.csv", header, rows)
    header += ",mains_km,connections,private_pipe_km,pressure_m"
    _write_table("audit_table.csv", header, ((*row, *sizes[str(row[0])]) for row in rows))
    zones = ((name, *size, people) for (name, size), people in zip(sizes.items(), ("", 430), strict=True))
    _write_table("zones.csv", "dma_id,mains_km,connections,private_pipe_km,pressure_m,population", zones)


def _write_series() -> None:
    """Four weeks by the hour, with a burst in the east after two."""
    series = []
    for hour in range(28 * 24):
        use = 1 - math.cos((hour - 3) * math.pi / 12) + hour * 7 % 11 / 200
        west, east = 1.1 + 2.2 * use, 2 + 2.9 * use + 1.5 * (hour >= 14 * 24)
        series.append((f"{dt.datetime(2024, 1, 15) + dt.timedelta(hours=hour):%Y-%m-%d %H:%M}", west, east, use))
    _write_table("flows.csv", "time,West (m3/h),East (m3/h)", ((t, f"{w:.2f}", f"{e:.2f}") for t, w, e, _ in series))
    _write_table("meter_flows.csv", "time,M1,M2", ((t, f"{w + e:.2f}", f"{e:.2f}") for t, w, e, _ in series))
    heads = ((t, f"{52 - 3 * use:.2f}", f"{47 - 4 * use:.2f}") for t, _, _, use in series)
    _write_table("pressures.csv", "time,West (m),East (m)", heads)
    _write_table("meters.csv", "meter_id,from_dma,to_dma", [("M1", "", "West"), ("M2", "West", "East")])


def parameters_of(function: Any) -> list[dict[str, Any]]:
    return [
        {"name": each.name, "kind": each.kind.name} | ({} if each.default is each.empty else {"default": each.default})
        for each in inspect.signature(function).parameters.values()
    ]


def help_of(*command: str) -> str:
    from leakmap.cli import main

    with redirect_stdout(io.StringIO()) as text, suppress(SystemExit):
        main([*command, "--help"])
    return text.getvalue()


def flags_of(*command: str) -> dict[str, dict[str, Any]]:
    """As --help lists them."""
    flags = {}
    for flag, value in re.findall(r"(?m)^  (?:-\w, )?(--[\w-]+)(?: (\S+))?", help_of(*command)):
        listed = re.fullmatch(r"(?:\[INPUT=\])?\{(.+)\}|(?:\[INPUT=\])?([a-z]+(?:\|[a-z]+)+)", value)
        flags[flag] = {"value": bool(value), "choices": re.split("[,|]", listed[1] or listed[2]) if listed else []}
    return flags


def tables_of(path: Path) -> dict[str, Any]:
    """The layers or sheets of a result, read without LeakMap."""
    import pandas as pd
    import pyogrio

    if path.suffix == ".gpkg":
        names = [name for name, _ in pyogrio.list_layers(path) if name != "layer_styles"]
        return {name: pyogrio.read_dataframe(path, layer=name) for name in names}
    return pd.read_excel(path, sheet_name=None) if path.suffix == ".xlsx" else {"table": pd.read_csv(path)}


def _roles() -> dict[str, list[str]]:
    """Each input's roles, in each of their units."""
    from leakmap.quantities import ROLES

    def names(role: Any) -> list[str]:
        return [f"{role.stem}_{unit.suffix}" for unit in role.units] or [role.name]

    return {name: list(dict.fromkeys(each for role in roles for each in names(role))) for name, roles in ROLES.items()}


def _command_line(command: str, arguments: dict[str, Any]) -> list[str]:
    line = [command]
    for name, value in arguments.items():
        flag = [] if (command, name) in _POSITIONAL else [f"--{_FLAGS.get(name, name.replace('_', '-'))}"]
        for text in [f"{key}={each}" for key, each in value.items()] if isinstance(value, dict) else [str(value)]:
            line += [*flag, text]
    return line


def _engine(source: Path) -> dict[str, Any]:
    import leakmap
    from leakmap.cli import main

    if not Path(leakmap.__file__).is_relative_to(source):
        sys.exit("Another copy of leakmap hides the exported one.")
    public = {name: getattr(leakmap, name) for name in leakmap.__all__}
    classes = {
        name: {
            "bases": [base.__name__ for base in each.__bases__],
            "fields": [field.name for field in dataclasses.fields(each)] if dataclasses.is_dataclass(each) else [],
            "members": [
                member for member in dir(each) if not member.startswith("_") and not hasattr(ValueError, member)
            ],
            "parameters": parameters_of(each) if dataclasses.is_dataclass(each) else [],
        }
        for name, each in public.items()
        if inspect.isclass(each)
    }
    commands = {name: flags_of(name) for name in re.findall(r"(?m)^    ([a-z][\w-]*)", help_of())}
    runs: dict[str, Any] = {}
    for output, (command, arguments) in RUNS.items():
        line, function = _command_line(command, arguments), command.replace("-", "_")
        if main([*line, "--output", output]):
            sys.exit(f"{output} could not be made.")
        runs[output] = {"command": line, "function": function, "arguments": arguments}
        runs[output]["layers"] = {name: list(table) for name, table in tables_of(Path(output)).items()}
        if command != "report":
            result = public[function](**arguments)
            frames = vars(result) if dataclasses.is_dataclass(result) else {"": result}
            runs[output]["returns"] = type(result).__name__
            runs[output]["frames"] = {name: list(frame) for name, frame in frames.items() if hasattr(frame, "columns")}
    for command, flags in commands.items():
        used = {word for run in runs.values() if run["command"][0] == command for word in run["command"]}
        if unused := flags.keys() - used - {"--help", "--output"}:
            sys.exit(f"Add a run of {command} with {', '.join(sorted(unused))} to RUNS.")
    return {
        "version": leakmap.__version__,
        "all": leakmap.__all__,
        "functions": {name: parameters_of(each) for name, each in public.items() if inspect.isfunction(each)},
        "classes": classes,
        "commands": commands,
        "roles": _roles(),
        "runs": runs,
    }


def algorithm_surface(algorithm: Any) -> dict[str, Any]:
    parameters = {}
    for each in algorithm.parameterDefinitions():
        default = each.defaultValue()
        parameters[each.name()] = {
            "type": each.type(),
            "optional": bool(each.flags() & each.Flag.FlagOptional),
            "default": None if hasattr(default, "isNull") and default.isNull() else default,
            "options": each.options() if each.type() == "enum" else [],
        }
    return {"parameters": parameters, "outputs": {each.name(): each.type() for each in algorithm.outputDefinitions()}}


def _qgis(source: Path) -> dict[str, Any]:
    import qgis_session

    profile, plugin = source.parent / "profile", source.parent / "plugin.zip"
    subprocess.run([sys.executable, source / "tools" / "package.py", plugin], check=True)
    application = qgis_session.start(profile, plugin)
    _KEPT.append(application)
    from processing.core.ProcessingConfig import ProcessingConfig

    provider = application.processingRegistry().providerById("leakmap")
    return {
        "algorithms": {
            each.id(): algorithm_surface(each) for each in sorted(provider.algorithms(), key=lambda a: a.id())
        },
        "settings": sorted(name for name, each in ProcessingConfig.settings.items() if each.group == provider.name()),
    }


_KEPT: list[Any] = []
"""PyQGIS crashes if its application is freed."""


def _part(name: str, source: Path) -> None:
    """In a process of its own, with the town as its working folder."""
    surface = {"engine": _engine, "qgis": _qgis}[name](source)
    (source.parent / f"{name}.json").write_text(json.dumps(surface), encoding="utf-8")
    sys.stdout.flush()
    os._exit(0)


def _check_no_paths(file: Path, folders: Iterable[Path]) -> None:
    content = file.read_bytes()
    if file.suffix == ".xlsx":
        with zipfile.ZipFile(file) as archive:
            content = b"".join(map(archive.read, archive.namelist()))
    if any(os.fsencode(folder) + b"/" in content for folder in folders):
        sys.exit(f"{file.name} holds a path of this machine.")


def _as_text(value: Any, indent: str = "") -> str:
    """JSON with a line for each parameter, flag or layer."""
    parts = value.values() if isinstance(value, dict) else value if isinstance(value, list) else []
    flat, inner = json.dumps(value, ensure_ascii=False), indent + "  "
    if len(flat) < 100 or not any(isinstance(part, dict | list) for part in parts):
        return flat
    if isinstance(value, list):
        return "[\n" + ",\n".join(inner + _as_text(part, inner) for part in value) + f"\n{indent}]"
    lines = (f"{inner}{json.dumps(key)}: {_as_text(part, inner)}" for key, part in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def unpack(release: Path, folder: Path) -> None:
    """A release's town, results and models, side by side as they were when it ran."""
    for file in release.glob("*/*"):
        content = file.read_bytes()
        (folder / file.name.removesuffix(".xz")).write_bytes(
            lzma.decompress(content) if file.suffix == ".xz" else content
        )


def record(commit: str) -> Path:
    name = subprocess.check_output(
        ["git", "rev-parse", "--short=7", f"{commit}^{{commit}}"], cwd=ROOT, text=True
    ).strip()
    release = ROOT / "tests" / "release" / name
    if release.exists():
        sys.exit(f"{name} is recorded already, and a record is never changed.")
    with tempfile.TemporaryDirectory() as temporary:
        top = Path(temporary).resolve()
        source, town, draft = top / "source", top / "town", top / "draft"
        for folder in (source, town, draft / "town", draft / "results", draft / "models"):
            folder.mkdir(parents=True)
        archive = subprocess.check_output(["git", "archive", name], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", source], input=archive, check=True)
        os.chdir(town)  # relative paths keep this machine's folders out of the results
        for write in (_write_network, _write_failures, _write_volumes, _write_series):
            write()
        surface = {"commit": name}
        for part, python in (("engine", sys.executable), ("qgis", os.environ.get("QGIS_PYTHON", "/usr/bin/python3"))):
            variables = {"PYTHONPATH": str(source / "engine"), "LEAKMAP_CACHE": "", "LEAKMAP_PYTHON": sys.executable}
            subprocess.run([python, _SCRIPT, "--part", part, source], env=os.environ | variables, check=True)
            surface |= json.loads((top / f"{part}.json").read_text(encoding="utf-8"))
        os.chdir(ROOT)
        for file in (*town.iterdir(), *source.glob("models/*.model3")):
            _check_no_paths(file, [top, ROOT, Path(sys.prefix)])
            target = (
                draft / ("results" if file.name in RUNS else "town" if file.parent == town else "models") / file.name
            )
            if file.suffix == ".gpkg":
                target.with_suffix(".gpkg.xz").write_bytes(lzma.compress(file.read_bytes()))
            else:
                shutil.copyfile(file, target)
        (draft / "surface.json").write_text(_as_text(surface) + "\n", encoding="utf-8")
        shutil.copytree(draft, release)
    return release


if __name__ == "__main__":
    if sys.argv[1:2] == ["--part"]:
        _part(sys.argv[2], Path(sys.argv[3]))
    elif len(sys.argv) == 2 and not sys.argv[1].startswith("-"):
        print(f"Wrote {record(sys.argv[1]).relative_to(ROOT)}")
    else:
        sys.exit(__doc__)
