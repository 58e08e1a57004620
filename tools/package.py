"""Build the plugin zip: python tools/package.py OUT.zip"""

import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FOLDER = "leakmap_qgis"
_CONTENTS = (
    "metadata.txt",
    "__init__.py",
    "LICENSE",
    "README.md",
    "pyproject.toml",
    "requirements.lock",
    "i18n/*.qm",
    "models/*.model3",
    "sample_network/town.gpkg",
    "sample_network/town.inp",
    "sample_network/town.qgz",
    "sample_network/balance.csv",
    "sample_network/readings.csv",
    "sample_network/bulk.csv",
    "sample_network/meters.csv",
    "sample_network/truth.csv",
    "plugin/**/*.py",
    "plugin/*.svg",
    "processing/*.py",
    "engine/**/*.py",
    "engine/**/py.typed",
    "engine/**/templates/*",
    "docs/**/*.*",
)


def build(path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for pattern in _CONTENTS:
            for file in sorted(ROOT.glob(pattern)):
                archive.write(file, f"{FOLDER}/{file.relative_to(ROOT).as_posix()}")


if __name__ == "__main__":
    build(Path(sys.argv[1]))
