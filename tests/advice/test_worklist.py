"""What to do first."""

import geopandas as gpd
import pandas as pd
import pytest
import wntr
from pytest import approx
from shapely import Point

import leakmap
from support import SAMPLE, points, sample_inputs, town

A = {"dma_id": "A", "mains_km": 10, "connections": 400, "pressure_m": 40, "real_losses_m3": 36_500}  # ILI 5


def work(*rows, **options):
    return leakmap.score(balance=pd.DataFrame(rows), **options).worklist


def test_the_survey_interval_example():
    defaults = {"survey_cost_per_km": 100, "real_losses_value_per_m3": 0.47485}
    for rise in ({"rate_of_rise_m3_km_day_year": 3}, {"rate_of_rise_m3_day_year": 30}):
        assert work(A | rise, defaults=defaults).survey_interval_months[0] == approx(7.44, abs=0.005)


def test_recoverable_losses_are_per_year_and_ranked_by_value_per_km():
    quarter = {"period_start": "2025-01-01", "period_end": "2025-03-14", "real_losses_m3": 7300}
    rows = work(
        A | quarter | {"real_losses_value_per_m3": 0.5},
        A | {"dma_id": "B", "real_losses_m3": 29_200, "real_losses_value_per_m3": 2},
    )
    assert (rows.dma_id.tolist(), rows["rank"].tolist()) == (["B", "A"], [1, 2])
    assert rows.recoverable_m3_year.tolist() == approx([14_600, 21_900])
    assert rows.recoverable_value_km_year.tolist() == approx([2920, 1095])


def test_the_pressure_saving_by_hand():
    row = work(A | {"critical_pressure_m": 35, "min_pressure_m": 25, "n1": 0.5}).iloc[0]
    assert (row.pressure_reduction_m, row.pressure_saving_m3_year) == approx((10, 36_500 * (1 - 0.75**0.5)))


@pytest.mark.parametrize(
    ("change", "action", "words"),
    [
        ({}, "detect leaks", "a survey could recover up to 30,000 m³ a year"),
        ({"real_losses_m3": 10_000}, "keep watch", "not clearly above"),
        ({"real_losses_m3": 3000}, "check the data", "below the unavoidable"),
        ({"real_losses_m3": None}, "check the data", "No ILI"),
        ({"real_losses_margin_pct": 90}, "check the data", "measure real losses better"),
        ({"pressure_m": 5}, "check the data", "implausible"),
        (
            {"real_losses_m3": 16_000, "critical_pressure_m": 35},
            "manage pressure",
            "15 m less pressure would save about 6,000",
        ),
        ({"ili_background": 7, "ili_reported": 1}, "renew mains", "Detection alone"),
    ],
)
def test_the_action_and_its_reason(change, action, words):
    row = work(A | change).iloc[0]
    assert row.action == action
    assert words in row.reason
    assert ". " not in row.reason


def test_renewal_needs_a_failure_rate_that_is_clearly_high():
    def is_renewed(count, **options):
        failures = points(*((1020 + 75 * x, 1) for x in range(count)))
        rows = leakmap.score(**town(failures=failures), date_from="2020", date_to="2023", **options).actions
        return "renew mains" in set(rows.action)

    assert (is_renewed(2), is_renewed(6), is_renewed(6, failure_limits={"mains": 2})) == (False, True, False)


@pytest.fixture(scope="module")
def sample():
    return leakmap.score(**sample_inputs())


def leakage_m3_year(network, dma, folder):
    """By wntr and EPANET alone. Customers' demands are fixed, so any change in the total is leakage."""
    nodes = wntr.sim.EpanetSimulator(network).run_sim(str(folder / "run")).node
    return nodes["demand"][junctions_of(network, dma)].iloc[:-1].sum(axis=1).mean() * 86_400 * 365, nodes["pressure"]


def junctions_of(network, dma):
    shape = gpd.read_file(SAMPLE / "town.gpkg", layer="dmas").set_index("dma_id").geometry[dma]
    return [name for name, node in network.junctions() if shape.contains(Point(node.coordinates))]


@pytest.mark.parametrize(("dma", "valve"), [("Kiln End", "DM02"), ("Weirside", "DM05")])
def test_lowering_the_models_pressure_saves_what_was_said(sample, tmp_path, dma, valve):
    row = sample.worklist.set_index("dma_id").loc[dma]
    action = sample.actions.set_index(["dma_id", "action"]).loc[dma, "manage pressure"]
    network = wntr.network.WaterNetworkModel(str(SAMPLE / "town.inp"))
    before, _ = leakage_m3_year(network, dma, tmp_path)
    network.get_link(valve).initial_setting -= row.pressure_reduction_m
    after, pressure = leakage_m3_year(network, dma, tmp_path)
    assert action.saving_low_m3_year < before - after < action.saving_high_m3_year
    assert action.saving_m3_year == approx(before - after, rel=0.2)
    assert pressure[row.critical_node].min() == approx(20, abs=0.5)


@pytest.mark.parametrize("dma", ["Old Market", "Kiln End"])
def test_mending_the_models_largest_leaks_saves_what_was_said(sample, tmp_path, dma):
    """A survey finds the largest tenth of the emitters."""
    action = sample.actions.set_index(["dma_id", "action"]).loc[dma, "detect leaks"]
    network = wntr.network.WaterNetworkModel(str(SAMPLE / "town.inp"))
    before, _ = leakage_m3_year(network, dma, tmp_path)
    leaks = sorted(map(network.get_node, junctions_of(network, dma)), key=lambda node: -(node.emitter_coefficient or 0))
    for node in leaks[: len(leaks) // 10]:
        node.emitter_coefficient = 0
    saved = before - leakage_m3_year(network, dma, tmp_path)[0]
    assert action.saving_m3_year / 2 < saved < action.saving_high_m3_year


def test_the_samples_advice(sample):
    actions = sample.actions.groupby("dma_id").action.agg(list)
    assert set(actions["Old Market"][:2]) == {"detect leaks", "manage pressure"}
    assert actions["Ashcombe"][-1] == "renew mains"
    planted = pd.read_csv(SAMPLE / "true_clusters.csv").groupby("cluster_id").asset_id.agg(set)
    named = [set(ids.split(", ")) for ids in sample.actions.asset_ids.dropna()]
    assert len(named) == len(planted)
    assert all(any(len(ours & theirs) >= len(theirs) / 2 for ours in named) for theirs in planted)
