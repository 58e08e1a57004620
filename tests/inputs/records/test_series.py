"""Logger series in the shapes that loggers write. Each is the same fortnight, so each has the same result."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import leakmap
from support import ROOT, refusal

CASES = ROOT / "tests" / "cases" / "files"
ZONES = pd.DataFrame({"dma_id": ["A"], "night_use_m3_h": 1})


def flow(step="15min"):
    """6 m³/h from 02:00 to 04:00 and 12 at other times: 276 m³ a day, of which 120 leak."""
    times = pd.date_range("2025-03-01", "2025-03-15", freq=step, inclusive="left", name="time")
    noise = np.random.default_rng(0).normal(0, 0.005, len(times))
    return pd.Series(np.where(times.hour.isin([2, 3]), 6, 12) + noise, times)


def run(flows, zones=ZONES, **options):
    return leakmap.night_flow(flows=flows, zones=zones, **options)


def is_right(result):
    for row in result.balance.itertuples():
        assert (row.real_losses_m3, row.system_input_m3) == approx((120 * 14, 276 * 14), rel=0.005)
        assert (f"{row.period_start:%F}", f"{row.period_end:%F}") == ("2025-03-01", "2025-03-14")
    return " ".join(result.assumptions)


def case(name, **options):
    return run(CASES / name / "flows.csv", CASES / name / "zones.csv", **options)


@pytest.mark.parametrize("unit", [None, "m3_h"])
def test_a_volume_per_interval_is_no_rate(unit):
    result = case("interval_volume_as_rate", flow_unit=unit)
    assert result.balance.real_losses_m3.item() == approx(2772, abs=1)
    assert "volume in each interval of 15 minutes" in " ".join(result.assumptions)


def test_a_date_and_an_hour():
    assert case("date_plus_hour_column").balance.night_flow_m3_h.item() == approx(9.96, abs=0.005)


@pytest.mark.parametrize("long", [False, True])
@pytest.mark.parametrize(
    ("header", "per_m3"),
    [
        *((header, 1) for header in ("m3Volume", "Volume (m3)", "Volumen m3", "A (m3/15min)", "A [m³]", "A_m3")),
        *((header, 1) for header in ("A (m3/interval)", "Menge in m³", "Consumo (m3)", "VOLUME_M3")),
        *((header, 1000) for header in ("A (litres)", "A (l)", "Volume_l", "Litros", "A (l/15 min)")),
    ],
)
def test_headers_of_volumes(header, per_m3, long):
    table = (flow() / 4 * per_m3).to_frame(header)
    assert header in is_right(run(table.assign(dma_id="A") if long else table, flow_unit="m3_h"))


def test_a_volume_without_a_unit():
    table = (flow() / 4).to_frame("Volume")
    for options in ({}, {"flow_unit": "m3_h"}, {"fields": {"flows.flow_m3_h": "Volume"}}):
        assert "--flow-unit m3_interval" in refusal(run, flows=table.assign(dma_id="A"), **options)
    is_right(run(table, flow_unit="m3_interval"))
    is_right(run((250 * flow()).to_frame("A"), flow_unit="litres_interval"))


def test_a_unit_with_two_readings_is_refused():
    assert '"A (us_gal)", "A (imperial_gal)"' in refusal(run, flows=flow().to_frame("A (gal)"))
    is_right(run((flow() * 4.40287).to_frame("A (gal/min)"), flow_unit="gpm"))


@pytest.mark.parametrize("name", ["T", "K", "M", "H", "In", "Old Mill", "Zone L", "M3", "DMA 1000", "Min", "Hour Lane"])
@pytest.mark.parametrize("form", ["{} (m3/h)", "{}_m3_h", "{} l/s", "{} (m3)", "{}"])
def test_a_name_is_no_part_of_the_unit(name, form):
    values = flow() / {"{} l/s": 3.6, "{} (m3)": 4}.get(form, 1)
    table = pd.DataFrame({form.format(name): values, "B (m3/h)": flow()})
    result = run(table, pd.DataFrame({"dma_id": [name, "B"], "night_use_m3_h": 1}), flow_unit="m3_h")
    assert len(result.balance) == 2
    is_right(result)


def test_each_series_has_its_own_interval_whatever_its_gaps():
    quick = flow("5min") / 12
    volumes = {
        "A": quick[(np.random.default_rng(1).random(len(quick)) > 0.4) | (quick.index.hour < 5)],
        "B": flow("1h"),
        "C": pd.concat([flow()[:"2025-03-07"] / 4, flow("30min")["2025-03-08":] / 2]),
    }
    zones = pd.DataFrame({"dma_id": list(volumes), "night_use_m3_h": 1})
    long = pd.concat(part.to_frame("Volume (m3)").assign(Sector=name) for name, part in volumes.items())
    for table in (pd.concat(volumes, axis=1, sort=True).add_suffix(" (m3)"), long):
        assert "15, then 30 minutes" in is_right(run(table, zones))


def test_volumes_at_no_steady_interval_are_refused():
    times = pd.Timestamp("2025-03-01") + pd.to_timedelta(np.random.default_rng(0).integers(5, 40, 999).cumsum(), "min")
    assert "no steady interval" in refusal(run, flows=pd.DataFrame({"time": times, "A (m3)": flow().to_numpy()[:999]}))


def test_a_meters_total_is_differenced():
    total = (flow() / 4).cumsum().shift(fill_value=0)
    gapped = total.drop(total["2025-03-04 10:00":"2025-03-04 15:00"].index) + 1e6
    renewed = (total + 5e4).where(total.index < "2025-03-09 12:00", total - 2000)
    for values in (gapped, renewed, gapped.mask(gapped.index == "2025-03-06 03:00", 0)):
        assert "meter's total" in is_right(run(values.to_frame("A (m3)")))


HOURS = {
    "0 to 23": lambda t: t.hour,
    "1 to 24": lambda t: t.hour + 1,
    "to 24:00": lambda t: [f"{hour + 1:02}:00" for hour in t.hour],
    "fractions": lambda t: (t.hour / 24).round(5),
    "0100": lambda t: t.strftime("%H%M"),
    "100 to 2400": lambda t: 100 * (t.hour + 1),
    "1h00": lambda t: [f"{hour}h00" for hour in t.hour],
    "1h": lambda t: [f"{hour}h" for hour in t.hour],
    "1 AM": lambda t: t.strftime("%I %p"),
    "ranges": lambda t: [f"{hour:02}:00-{hour + 1:02}:00" for hour in t.hour],
}


@pytest.mark.parametrize("form", HOURS)
@pytest.mark.parametrize(("date", "hour"), [("Date", "Time"), ("Fecha", "Hora"), ("Dzień", "Godzina")])
def test_forms_of_the_hour(tmp_path, form, date, hour):
    values = flow("1h")
    table = pd.DataFrame({date: values.index.strftime("%d/%m/%Y"), hour: HOURS[form](values.index), "A": values.array})
    table.to_csv(tmp_path / "flows.csv", index=False)
    result = run(tmp_path / "flows.csv", flow_unit="m3_h")
    assert ("end of its interval" in is_right(result)) == ("24" in form)
    assert result.balance.dma_id.tolist() == ["A"]


@pytest.mark.parametrize(
    "columns",
    [
        lambda t: {"Data": t.date, "Ora": t.hour, "Minuti": t.minute},
        lambda t: {"Datum": t.date, "Stunde": t.hour + 1, "Minute": t.minute},
        lambda t: {"D": t.date, "HH": t.hour, "MM": t.minute},
        lambda t: {"Heure": t.time, "Date": t.normalize()},
        lambda t: {"Datum": t.strftime("%d.%m.%Y"), "Uhrzeit": t.strftime("%H.%M")},
        lambda t: {"Date": (t - pd.Timestamp("1899-12-30")).days, "Hour": t.hour + t.minute / 60},
        lambda t: {"Año": t.year, "Mes": t.month, "Día": t.day, "Hora": t.hour, "Minuto": t.minute},
        lambda t: {"Jour": t.day, "Mois": t.month, "Année": t.year, "Heure": t.strftime("%Hh%M")},
        lambda t: {"Stamp": t, "Year": t.year, "Hour": t.hour, "X": t.hour + 1, "Weekday": t.day_of_week},
        lambda t: {"Stamp": t.strftime("%Y%m%d%H%M")},
        lambda t: {"Date": t.date, "Time": (t - t.normalize() + pd.Timedelta("15min"))},
    ],
)
@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_times_in_several_columns(tmp_path, columns, suffix):
    table, path = pd.DataFrame({**columns(flow().index), "A": flow().array}), tmp_path / f"flows.{suffix}"
    (table.to_csv if suffix == "csv" else table.to_excel)(path, index=False)
    result = run(path, flow_unit="m3_h")
    is_right(result)
    assert result.balance.dma_id.tolist() == ["A"]


def test_numbered_intervals_are_not_hours():
    table = pd.DataFrame({"Date": flow().index.date, "Hour": np.tile(range(1, 97), 14), "A (m3/h)": flow().array})
    assert "no times of day" in refusal(run, flows=table)


@pytest.mark.parametrize("ids", [("N", "S"), (101, 102)])
@pytest.mark.parametrize("late_s", [0, 20])
def test_a_long_form_under_other_names(ids, late_s):
    parts = [flow(), flow().shift(late_s * isinstance(ids[0], str), "s")]
    table = pd.concat(
        pd.DataFrame({"Punkt": name, "Kiedy": part.index, "Ile": part.array, "Flaga": "ok"})
        for name, part in zip(ids, parts, strict=True)
    )
    zones = pd.DataFrame({"dma_id": ids, "night_use_m3_h": 1})
    said = is_right(run(table, zones, flow_unit="m3_h"))
    assert '"Punkt" is taken as id' in said
    assert '"Ile" is taken as the readings' in said
    assert '--field flows.flow="Ile"' in refusal(run, flows=table.assign(Bateria=3.6), zones=zones, flow_unit="m3_h")
    twins = table.assign(Kod=table["Punkt"])
    assert '--field flows.id="Kod"' in refusal(run, flows=twins, zones=zones, flow_unit="m3_h")


def test_a_totals_row_is_no_series():
    table = flow().to_frame("flow_m3_h").assign(dma_id="A").reset_index()
    total = pd.DataFrame({"dma_id": ["Total"], "flow_m3_h": 15_456})
    assert run(pd.concat([table, total])).balance.dma_id.tolist() == ["A"]


def test_a_column_of_units_is_obeyed():
    parts = (("A", "l/s", flow() / 3.6), ("B", "m3", flow() / 4))
    table = pd.concat(values.to_frame("Value").assign(dma_id=name, Unit=unit) for name, unit, values in parts)
    is_right(run(table, pd.DataFrame({"dma_id": ["A", "B"], "night_use_m3_h": 1}), flow_unit="m3_h"))


def test_independent_problems_come_together():
    table = pd.DataFrame({"Date": flow().index.date, "A": flow().array, "B": flow().array, "C (gal)": flow().array})
    message = refusal(run, flows=table)
    assert all(words in message for words in ("3 problems", "no time of day", '"A", "B"', "imperial"))


@pytest.mark.parametrize("long", [False, True])
@pytest.mark.parametrize("first", [False, True])
@pytest.mark.parametrize(("header", "form"), [("Hour", "%H"), ("Hour", "%H:%M"), ("Time", "%H:%M"), ("Hora", "%H")])
def test_the_time_of_day_beside_the_whole_stamp(tmp_path, header, form, first, long):
    series = flow()
    when = [("Timestamp", series.index), (header, series.index.strftime(form))]
    readings = {"DMA": "A", "Flow (m3/h)": series.to_numpy()} if long else {"A (m3/h)": series.to_numpy()}
    pd.DataFrame(dict(when[::-1] if first else when) | readings).to_csv(tmp_path / "flows.csv", index=False)
    result = run(tmp_path / "flows.csv")
    is_right(result)
    assert "unused_column" not in set(result.findings.kind)


def test_two_whole_stamps_are_a_choice():
    series = flow()
    flows = pd.DataFrame({"Timestamp": series.index, "Time": series.index.shift(2, "h"), "A (m3/h)": series.to_numpy()})
    message = refusal(leakmap.night_flow, flows=flows, zones=ZONES)
    assert "could each be time" in message
    assert "holds no numbers" not in message


def test_an_id_that_changes_its_case_is_one_series():
    flows = flow().rename("flow_m3_h").reset_index().assign(dma_id="A")
    flows.loc[:300, "dma_id"] = "a"
    assert '"a", "A" are one series' in is_right(run(flows))


def test_but_not_where_both_have_readings_at_once():
    flows = flow().rename("flow_m3_h").reset_index()
    both = pd.concat([flows.assign(dma_id="A"), flows.assign(dma_id="a")])
    assert "several series" in refusal(leakmap.night_flow, flows=both, zones=ZONES)


@pytest.mark.parametrize("header", ["Fed by", "Sector origen", "Aus", "C2"])
def test_a_column_that_may_say_where_a_meters_water_comes_from_is_proposed(header):
    flows = pd.DataFrame({"M1 (m3/h)": 2 * flow(), "M2 (m3/h)": flow()}).reset_index()
    meters = pd.DataFrame({"meter_id": ["M1", "M2"], header: [None, "A"], "to_dma": ["A", "B"], "Make": "Acme"})
    zones = pd.DataFrame({"dma_id": ["A", "B"], "night_use_m3_h": 1})
    findings = run(flows, zones, meters=meters).findings
    assert f'"{header}" (A) may be from_dma' in findings[findings.kind == "unused_column"].detail.item()
    is_right(run(flows, zones, meters=meters, fields={"meters.from_dma": header}))
