"""Which DMAs feed which. The models are trees, so the demands alone give every flow."""

import re

import pandas as pd
import pytest
import wntr

import leakmap
from leakmap.jobs import score
from support import ROOT, sample_inputs


@pytest.fixture
def fed_by(monkeypatch):
    """What the audit is given."""
    seen, audit_rows = [], score.audit_rows
    monkeypatch.setattr(score, "audit_rows", lambda rows, *rest: seen.append(rows) or audit_rows(rows, *rest))

    def run(**inputs):
        leakmap.score(**inputs)
        assert seen[-1].fed_by.dtype == "str"
        return seen[-1].set_index("dma_id").fed_by.dropna().to_dict()

    return run


@pytest.fixture
def model(tmp_path):
    def write(pipes, units="LPS", more="", **demands):
        """A capital letter is a junction of the DMA of that name, a small one is in none, and R is the reservoir."""
        ends = [pipe.split("-") for pipe in pipes.split()]
        junctions = sorted({node for pair in ends for node in pair} - {"R"})
        lines = [
            *("[JUNCTIONS]", *(f"{node} 0 {demands.get(node, 0)}" for node in junctions), "[RESERVOIRS]", "R 50"),
            *("[PIPES]", *(f"{a}{b} {a} {b} 100 300 130" for a, b in ends), "[OPTIONS]", f"Units {units}", more),
        ]
        (tmp_path / "model.inp").write_text("\n".join(lines))
        nodes = [node for node in junctions if node.isupper()]
        return {"model": tmp_path / "model.inp", "node_dmas": pd.DataFrame({"node_id": nodes, "dma_id": nodes})}

    return write


def test_the_sample_is_fed_as_its_page_says(fed_by):
    page = (ROOT / "docs" / "sample.md").read_text(encoding="utf-8")
    stated = dict(re.findall(r"(?m)^\| ([\w ]+) \| ([A-Z][\w ]+)(?:, by PRV)? \| \d", page))
    assert len(stated) == 7
    assert fed_by(**sample_inputs() | {"failures": None}) == stated


def test_flow_gives_the_direction_and_a_trunk_main_passes_on_only_what_it_got(fed_by, model):
    """B and C hang on the trunk before A, and D and E on one after it."""
    inputs = model("R-t t-B C-t t-A u-A u-v v-D E-v", A=1, B=1, C=1, D=1, E=1)
    assert fed_by(**inputs) == {"D": "A", "E": "A"}


def test_water_mixes_outside_the_dmas_and_trickles_do_not_count(fed_by, model):
    """The well in B sends 5 of its 1,005 l/s to C, a twentieth of C's use. The one in D sends under 1 % of either's."""
    inputs = model("R-A A-t B-t D-t t-C B-E D-F", A=1, B=-1005, E=1000, D=-100.5, F=100, C=100)
    assert fed_by(**inputs) == {"C": "A; B", "E": "B", "F": "D"}


@pytest.mark.parametrize(("units", "expected"), [("LPS", {"B": "A"}), ("CMD", {})])
def test_half_a_cubic_metre_a_day_is_a_trickle(fed_by, model, units, expected):
    assert fed_by(**model("R-A A-B", units, A=1, B=0.5)) == expected


def test_a_valve_that_opens_briefly_counts(fed_by, model):
    more = (
        "[STATUS]\nAB Closed\n[CONTROLS]\nLINK AB OPEN AT TIME 1:10\nLINK AB CLOSED AT TIME 1:50\n[TIMES]\nDuration 3"
    )
    assert fed_by(**model("R-A R-B A-B", more=more, B=10)) == {"B": "A"}


def test_the_table_wins(fed_by, model):
    balance = pd.DataFrame({"dma_id": ["B", "C"], "fed_by": ["Z", None], "real_losses_m3": 1})
    assert fed_by(**model("R-A A-B B-C", C=1), balance=balance) == {"B": "Z", "C": "B"}
    assert fed_by(balance=balance) == {"B": "Z"}


def test_one_dma_has_no_feeder(fed_by, model):
    assert fed_by(**model("R-A")) == {}


def test_wntrs_simulator(fed_by, model):
    inputs = model("R-A B-A", more="[TIMES]\nDuration 2", A=1)
    network = wntr.network.WaterNetworkModel(str(inputs["model"]))
    network.get_node("B").add_leak(network, area=1e-4, start_time=0)
    assert fed_by(**inputs | {"model": network}) == {"B": "A"}
