"""The default failure period: strays are cut off, and an honest log is not."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import leakmap
from leakmap.inputs.records.failure_period import kept_span
from support import ROOT, found, lines, points, public

CASES = ROOT / "tests" / "cases" / "files"
BALANCE = CASES / "sparse_early_records" / "balance.csv"
"""One DMA of 100 km."""


def steady(first=2011, last=2020, a_year=50):
    days = pd.date_range(f"{first}-01-01", f"{last}-12-31", periods=a_year * (last - first + 1))
    return list(days.strftime("%F"))


def audit(dates, count=None, **options):
    log = pd.DataFrame({"date": dates} | ({"count": count} if count else {}))
    return leakmap.audit(BALANCE, failures=log, **options)


def rate(result):
    return result.periods.failures_per_km_year.item()


@pytest.mark.parametrize(("name", "strays"), [("stray_date_stretches_period", 1), ("sparse_early_records", 4)])
def test_strays_are_findings_and_do_not_move_the_rate(name, strays):
    result = leakmap.audit(CASES / name / "balance.csv", failures=CASES / name / "failures.csv")
    assert rate(result) == approx(0.5, abs=0.001)
    assert result.findings.query("input == 'failures'").kind.tolist() == ["stray_failure"] * strays
    assert result.totals.set_index("outcome").amount["outside the period, or undated"] == strays
    assert "by its density" in " ".join(result.assumptions)


@pytest.mark.parametrize(
    ("log", "strays"),
    [
        (steady(), ["1921-05-01", "2003-01-01", "2024-06-01"]),
        (steady(), steady(1990, 2009, 3)),
        (steady(), ["2000-01-01"] * 300),
        (steady(), ["1998", "2004-03"]),
        (steady(2020), ["2002-03-01", "2021-08-01"]),
    ],
    ids=["both ends", "thin run-in", "one default date", "coarser dates", "one year"],
)
def test_kinds_of_strays(log, strays):
    result = audit(strays + log)
    assert (rate(result), len(found(result, "stray_failure"))) == (approx(0.5, abs=0.002), len(strays))


@pytest.mark.parametrize("letters", [4, 7], ids=["years", "months"])
def test_logs_by_year_or_month_with_or_without_counts(letters):
    dates = pd.Series(["2001-02-01", "2008-07-01", *steady(), "2023-04-01"]).str[:letters]
    counts = dates.value_counts()
    for result in (audit(dates), audit(counts.index, counts.tolist())):
        assert (rate(result), len(found(result, "stray_failure"))) == (approx(0.5, abs=0.001), 3)


def test_years_without_failures_count_in_a_small_network():
    assert rate(audit(range(2011, 2021), [0, 0, 1, 2, 0, 3, 1, 2, 1, 0])) == approx(0.01, rel=0.001)
    assert rate(audit(range(2011, 2021), [0] * 10)) == 0


def test_only_an_end_that_is_not_stated_is_judged():
    log = ["2001-06-01", *steady(), "2024-06-01"]
    assert rate(audit(log, date_from="2001-01-01")) == approx(501 / 100 / 20, rel=0.001)
    assert rate(audit(log, date_to="2024-12-31")) == approx(501 / 100 / 14, rel=0.001)
    assert len(found(audit(log, date_from="2011-01-01"), "stray_failure")) == 1
    assert found(audit(log, date_from="2001", date_to="2024"), "stray_failure").empty


def test_a_failure_without_a_date_still_counts():
    assert audit(["2001-06-01", None, *steady()]).periods.failures.item() == 501


@pytest.mark.parametrize("inside", [[], ["2009-05-01"]])
def test_a_hole_is_a_warning(inside):
    result = audit(steady(2005, 2007) + inside + steady(2011, 2014))
    assert found(result, "stray_failure").empty
    assert "2008-01-01 to 2010-12-31" in found(result, "failure_period_doubtful").detail.item()
    assert "30 % too low" in found(result, "failure_period_doubtful").detail.item()


def test_a_run_in_that_may_be_real_is_a_warning():
    result = audit(steady(2005, 2010, 14) + steady())
    assert found(result, "stray_failure").empty
    assert len(found(result, "failure_period_doubtful")) == 1


@pytest.mark.parametrize("shape", ["steady", "winters", "rising", "falling"])
def test_honest_logs_are_not_cut(shape):
    random, cut = np.random.default_rng(0), []
    for failures in (10, 30, 100, 500, 5000):
        for years in [1, 2, 5, 20] * 10:
            days = np.datetime64("2000-01-01") + (random.integers(365) + np.arange(365 * years)).astype("m8[D]")
            growth, winter = np.linspace(1, 4, len(days)), pd.DatetimeIndex(days).month.isin([12, 1, 2])
            weight = {"steady": growth**0, "winters": 1 + 11 * winter, "rising": growth, "falling": growth[::-1]}[shape]
            log = random.choice(days, failures, p=weight / weight.sum())
            cut.append(kept_span(np.c_[log, log], np.ones(failures), (True, True)) != (log.min(), log.max()))
    assert np.mean(cut) <= 0.005


def test_hotspots_use_the_same_period():
    """The second main was laid half-way through, and the stray is neither its failure nor its predecessor's."""
    dates = ["2001-06-01", *steady(a_year=10)]
    mains = lines([(0, 0), (1000, 0)], [(0, 500), (1000, 500)], install_date=["1980-01-01", "2016-01-01"])
    failures = points((5, 500), *((10 * i, 500 * (i % 2)) for i in range(100)), date=dates)
    result = leakmap.hotspots(mains=mains, failures=failures, backtest=[2017])
    assert result.segments.km_years.sum() == approx(10 + 5, rel=0.001)
    assert result.failures.status.value_counts().to_dict() == {
        "counted": 75,
        "older than its main": 25,
        "outside the period": 1,
    }
    assert result.backtest.failures_before[0] + result.backtest.failures_after[0] == 75


@pytest.mark.parametrize(
    ("path", "period", "strays"),
    [
        ("kitchener/breaks.geojson", "1997-01-01 to 2015-12-29", 10),
        ("kitchener_whole/breaks.gpkg", "1997-01-01 to 2025-12-30", 0),
        ("syracuse/breaks.gpkg", "2004-01-03 to 2019-05-22", 0),
    ],
)
def test_published_logs(path, period, strays):
    result = leakmap.audit(BALANCE, failures=public(path))
    assert period in " ".join(result.assumptions)
    assert len(found(result, "stray_failure")) == strays
    assert found(result, "failure_period_doubtful").empty
