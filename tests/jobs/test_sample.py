"""The sample town against the truth that its generator simulated, also from an installed package."""

import os
import shutil
import subprocess
import sys
import sysconfig

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import leakmap
from support import ROOT, SAMPLE, flags, sample_inputs

TRUTH = pd.read_csv(SAMPLE / "truth.csv").sort_values(["dma_id", "period_end"])


@pytest.fixture(scope="module")
def result():
    return leakmap.score(**sample_inputs())


def test_every_ili_is_within_5_per_cent_of_the_truth(result):
    assert result.periods.dma_id.tolist() == TRUTH.dma_id.tolist()
    assert result.periods.ili.tolist() == approx(TRUTH.ili.tolist(), rel=0.05)
    assert result.periods.connections.tolist() == TRUTH.connections.tolist()
    assert result.periods.mains_km.tolist() == approx(TRUTH.mains_km.tolist(), rel=0.002)
    assert result.dmas.ili_band.tolist() == TRUTH.groupby("dma_id").ili_band.last().tolist()
    assert set(result.dmas.ili_band) == set("ABCD")


def test_the_planted_clusters_stand_out(result):
    planted = result.mains.asset_id.isin(pd.read_csv(SAMPLE / "true_clusters.csv").asset_id)
    inside, outside = (
        np.average(part.failure_density, weights=part.length_m)
        for part in (result.mains[planted], result.mains[~planted])
    )
    assert inside > 4 * outside


@pytest.mark.skipif(sys.platform == "win32", reason="The Python under Wine has neither venv nor git")
@pytest.mark.parametrize("route", ["wheel", "git"])
def test_installed_outside_the_checkout(tmp_path, route):
    """A new environment gets LeakMap alone, and borrows this one's dependencies."""

    def run(*command):
        environment = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "GIT_DIR"))}
        done = subprocess.run(list(map(str, command)), cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout.strip()

    source = tmp_path / "source"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "dist", "__pycache__"))
    if route == "wheel":
        run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, source)
        (package,) = tmp_path.glob("*.whl")
    else:
        for step in (["init"], ["add", "."], ["-c", "user.name=test", "-c", "user.email=", "commit", "-m", "test"]):
            run("git", "-C", source, *step)
        package = f"git+{source.as_uri()}"
    run(sys.executable, "-m", "venv", "--without-pip", "env")
    python = tmp_path / "env" / "bin" / "python"
    (site,) = (tmp_path / "env").glob("lib/*/site-packages")
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    run(python, "-m", "pip", "install", "--no-deps", "--no-build-isolation", "--ignore-installed", package)
    shutil.rmtree(source)

    assert run(python, "-c", "import leakmap; print(leakmap.__file__)").startswith(str(site))
    run(python.with_name("leakmap"), "score", *flags(sample_inputs()), "--output=out.gpkg")
    assert gpd.read_file(tmp_path / "out.gpkg", layer="periods").ili.tolist() == approx(TRUTH.ili.tolist(), rel=0.05)
