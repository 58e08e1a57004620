"""Write or update a Qt Linguist file with the plugin's strings, and compile it: translation.py i18n/leakmap_de.ts

Qt's own extractors miss a tr() that is not a method.
"""

import ast
import shutil
import subprocess
import sys
from importlib import import_module, util
from pathlib import Path
from typing import Any
from xml.etree import ElementTree as xml

ROOT = Path(__file__).resolve().parents[1]


def _jobs() -> list[Any]:
    """The declarations alone, since QGIS's Python has no engine."""
    spec = util.spec_from_file_location("declared", ROOT / "engine" / "leakmap" / "options" / "__init__.py")
    if spec:
        sys.modules.setdefault(spec.name, util.module_from_spec(spec))
    return list(import_module("declared.jobs").JOBS.values())


def strings() -> list[str]:
    found: dict[str, None] = {}
    for file in sorted(file for folder in ("plugin", "processing") for file in (ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "tr":
                if not isinstance(node.args[0], ast.Constant):
                    raise SystemExit(f"{file}, line {node.lineno}: tr() needs a literal.")
                found[str(node.args[0].value)] = None
    for control in (control for job in _jobs() for control in job.controls):
        more = (control.help, *control.choices.values()) if hasattr(control, "help") else ()
        found |= dict.fromkeys(filter(None, (control.label, *more)))
    for pairs in import_module("declared.common").PAIR_CONTROLS.values():
        found |= dict.fromkeys(pairs.values())
    return list(found)


def update(path: Path) -> None:
    messages = xml.parse(path).iter("message") if path.exists() else ()
    done = {message.findtext("source"): message for message in messages}
    root = xml.Element("TS", version="2.1", language=path.stem.partition("_")[2])
    context = xml.SubElement(root, "context")
    xml.SubElement(context, "name").text = "LeakMap"
    for text in strings():
        if text not in done:
            done[text] = xml.Element("message")
            xml.SubElement(done[text], "source").text = text
            xml.SubElement(done[text], "translation", type="unfinished")
        context.append(done[text])
    xml.indent(root)
    path.parent.mkdir(exist_ok=True)
    xml.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
    compiler = shutil.which("lrelease", path="/usr/lib/qt5/bin") or shutil.which("lrelease")
    if compiler is None:
        raise SystemExit(f"Wrote {path}. To compile it, install Qt's lrelease.")
    subprocess.run([compiler, "-silent", path], check=True)


if __name__ == "__main__":
    update(Path(sys.argv[1]))
