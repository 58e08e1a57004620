"""What the engine stores so that QGIS can show names, dates, changes and ranked findings by only reading."""

import pandas as pd
import pyogrio
import pytest

import leakmap
from leakmap.losses import timeline
from support import by_dma, lines, points, town, two_dmas

UARL_M3_DAY = 20
"""(18 x 10 km + 0.8 x 400) x 40 m."""


def table(dma, first, frequency, ilis):
    spans = pd.period_range(first, periods=len(ilis), freq=frequency)
    rows = pd.DataFrame({"period_start": spans.start_time, "period_end": spans.end_time.normalize()})
    days = (rows["period_end"] - rows["period_start"]).dt.days + 1
    return rows.assign(
        dma_id=dma, mains_km=10, connections=400, pressure_m=40, real_losses_m3=days * UARL_M3_DAY * ilis
    )


@pytest.mark.parametrize("header", ["name", "dma_name", "Nombre"])
def test_a_name_stands_beside_the_id(header):
    dmas = two_dmas().assign(**{header: ["Harbour", "East"]})
    names = by_dma(leakmap.score(**town(dmas=dmas)), "dma_name")
    assert names["West"] == "Harbour"
    assert pd.isna(names["East"])


@pytest.mark.parametrize("header", ["name", "DMA name"])
def test_a_name_that_is_the_only_id_stays_the_id(header):
    result = leakmap.score(**town(dmas=two_dmas().rename(columns={"dma_id": header})))
    assert result.dmas["dma_id"].tolist() == ["East", "West"]
    assert result.dmas["dma_name"].isna().all()


def test_any_two_years_are_compared_by_the_rule_of_the_periods():
    result = leakmap.score(balance=pd.concat([table("A", "2021", "Y", [2, 6, 2.01]), table("B", "2022", "Y", [3])]))
    changes = result.changes.set_index([result.changes["since"].dt.year, result.changes["as_of"].dt.year])
    assert changes["change"].to_dict() == {(2021, 2022): "worse", (2021, 2023): "not clear", (2022, 2023): "better"}
    assert changes["ili_change"].tolist() == pytest.approx([4, 0.01, -3.99])
    assert changes["ili_change_margin"].iloc[[0, 2]].tolist() == result.periods["ili_change_margin"][1:3].tolist()


def test_twelve_months_lead_and_are_never_compared_with_one(monkeypatch):
    balance = table("A", "2021-01", "M", [2] * 12 + [4] * 12)
    result = leakmap.score(balance=balance)
    ilis = result.timeline.set_index("as_of")["ili"]
    assert ilis[["2021-03-31", "2022-06-30"]].tolist() == pytest.approx([2, (184 * 2 + 181 * 4) / 365])
    to_june = result.changes[result.changes["as_of"] == "2022-06-30"].set_index("since")["ili_last"]
    assert to_june[["2021-03-31", "2021-12-31"]].tolist() == pytest.approx([4, ilis["2022-06-30"]])
    assert result.dmas["annual_start"].tolist() == [pd.Timestamp("2022-01-01")]

    monkeypatch.setattr(timeline, "MOST_PAIRS", 100)
    few = leakmap.score(balance=balance).changes
    assert few["since"][few["as_of"] == "2022-06-30"].astype(str).tolist() == ["2021-06-30", "2022-05-31"]


def test_a_period_with_two_values_is_not_on_the_timeline():
    result = leakmap.score(balance=pd.concat([table("A", "2021", "Y", [2, 3, 4]), table("A", "2022", "Y", [9])]))
    assert result.timeline["ili"].tolist() == pytest.approx([2, 4])
    assert len(result.changes) == 1


def test_findings_are_ranked_by_reach_and_layers_are_written_from_the_top(tmp_path):
    """Of 4 km of mains, one piece of 3 km is in no DMA; so are 2 of 5 connections. East has no row."""
    inputs = town(
        mains=lines([(500, 0), (1500, 0)], [(0, 900), (3000, 900)]),
        connections=points((600, 5), (700, 5), (1200, 5), (0, 2000), (9, 2000)),
    )
    leakmap.score(**inputs | {"balance": inputs["balance"][:1]}, output=tmp_path / "out.gpkg")
    kinds = pyogrio.read_dataframe(tmp_path / "out.gpkg", layer="finding_kinds")
    kinds = kinds[kinds["kind"].isin(["no_dma", "dma_without_row"])]
    assert kinds["input"].tolist() == ["balance", "mains", "connections"]
    assert kinds["concerns_pct"].tolist() == pytest.approx([50, 75, 40], rel=1e-4)
    assert pyogrio.list_layers(tmp_path / "out.gpkg")[:3, 0].tolist() == ["findings", "mains", "dmas"]
