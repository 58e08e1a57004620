"""What the command prints: text for a person, or a JSON object a line for the QGIS plugin."""

import io
import json
import math
import os
import sys
from functools import partial
from typing import TYPE_CHECKING, Any, TextIO

from leakmap.advice.action import CHECK
from leakmap.errors import InputError, Wording, listing
from leakmap.options.option import Job
from leakmap.options.wording import Setting, as_flag
from leakmap.progress_line import ProgressLine

if TYPE_CHECKING:
    from leakmap.inputs.account import Account
    from leakmap.jobs.run import Run
    from leakmap.journal import Journal
    from leakmap.result import Audit, Hotspots

_SCORES = {
    "mains_km": ".3f",
    "connections": ".0f",
    "pressure_m": ".1f",
    "real_losses_m3": ",.0f",
    "ili": ".2f",
    "ili_low": ".2f",
    "ili_high": ".2f",
    "ili_band": "",
    "failures": ".0f",
}
_HOTSPOTS = {
    "hotspot_id": "",
    "active": "",
    "expected_per_year": ".2f",
    "dma_id": "",
    "material": "",
    "length_m": ".0f",
    "failures": "",
    "expected_failures": ".1f",
    "q_value": ".2g",
}
_RENEWAL = {"rank": "", "length_m": ".0f", "failures": "", "avoided_failures": ".1f", "cumulative_km": ".2f"}
_BACKTEST = {
    "cutoff": "%Y-%m-%d",
    "top_pct": "",
    "ranking": "",
    "found_pct": ".1f",
    "lead_points_low": "+.1f",
    "lead_points_high": "+.1f",
    "failures_after": "",
}
_NIGHTS = {
    "dma_id": "",
    "period_end": "%Y-%m-%d",
    "night_flow_m3_h": ".2f",
    "night_use_m3_h": ".2f",
    "night_day_factor": ".1f",
    "factor_source": "",
    "real_losses_m3": ",.0f",
    "coverage_pct": ".0f",
    "estimates_agree": "",
}
_VOLUMES = {
    "dma_id": "",
    **dict.fromkeys(("period_start", "period_end"), "%Y-%m-%d"),
    **dict.fromkeys(("system_input_m3", "exported_m3", "billed_metered_m3"), ",.1f"),
    **dict.fromkeys(("input_coverage_pct", "billed_coverage_pct"), ".0f"),
}
_MOST_ROWS, _MOST_TASKS, _MOST_COLUMNS = 40, 5, 120
_ABOUT_COLUMNS = ("unused_column", "assumed_unit")
_SETTLED_BY_AN_OPTION = ("services_among_mains", "whole_service_lines")


class Console:
    def __init__(self) -> None:
        self._for_plugin = os.environ.get("LEAKMAP_MESSAGES") == "json"
        self.wording: Wording = as_flag
        self._line = ProgressLine(sys.stderr)
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="replace")

    def speak_for(self, job: Job) -> None:
        if self._for_plugin:
            self.wording = partial(_as_control, job)

    def progress(self, percent: float, step: str) -> None:
        if self._for_plugin:
            self.say("progress", step, percent=percent)
        else:
            self._line.show(percent, step)

    def say(self, level: str, text: str, **facts: Any) -> None:
        """The plugin also gets the `facts` that the text was made from."""
        self._line.clear()
        if self._for_plugin:
            print(json.dumps({"level": level, "text": text} | facts), flush=True)  # fails if QGIS has gone
        elif level in ("warning", "error"):
            _print(f"{level.capitalize()}: {text}", sys.stderr)
        else:
            _print(text, sys.stdout)

    def refuse(self, error: InputError) -> None:
        self.say("error", error.worded(self.wording), has_controls=any(each.remedy.settings for each in error.problems))

    def show_check(self, job: Job, run: "Run | None", journal: "Journal") -> None:
        from leakmap.controls import check_for_panel
        from leakmap.inputs.account import account_of

        if self._for_plugin:
            self.say("check", json.dumps(check_for_panel(job, run, journal)))
            return
        for table in run.tables.values() if run else ():
            self.say("table", _account(account_of(table)))
        findings = journal.findings()
        self._show_doubts(
            journal.assumptions, findings[~findings["kind"].isin(_ABOUT_COLUMNS if journal.problems else ())]
        )
        journal.stop_at_problems()
        self.say("info", "Nothing stops the run.")

    def show_result(self, command: str, result: Any) -> None:
        if command == "template":
            self.say("info", f"{len(result)} DMAs to fill in.")
        elif command != "report":
            self._show_layers(command, result)

    def _show_layers(self, command: str, result: Any) -> None:
        if self._for_plugin:
            self.say("layers", " ".join(name for name, layer in vars(result).items() if layer is not None))
        if command == "hotspots":
            self._show_hotspots(result)
        elif command == "trace":
            self.say("table", _table(result.dmas, {"dma_id": "", "mains_km": ".3f", "inlets": "", "outlets": ""}))
        elif command == "balance":
            self.say("table", _table(result.balance, _VOLUMES))
        elif command == "night-flow":
            self.say("table", _table(result.balance, _NIGHTS))
            self._show_reasons(result.balance[result.balance["real_losses_m3"].isna()], "No result")
            running = result.bursts["burst_end"].isna().sum()
            self.say("info", f"Bursts: {running:,} still running, and {len(result.bursts) - running:,} mended.")
        else:
            self._show_scores(result)
        self._show_doubts(result.assumptions, result.findings)

    def _show_doubts(self, assumptions: list[str], findings: Any) -> None:
        for sentence in assumptions:
            self.say("info", f"Assumed: {sentence}")
        for (severity, kind, _), found in findings.groupby(["severity", "kind", "input"], sort=False):
            level = "info" if severity == "info" else "warning"
            if kind in _ABOUT_COLUMNS:  # each is about another column, and has its own remedy
                for each in found.head(_MOST_ROWS).itertuples():
                    self.say(level, f"{kind}: {each.place}: {each.detail} {each.remedy}")
            elif kind not in ("dma_without_row", "assumed_crs"):  # these have been said above
                first = found.iloc[0]
                count = f" ({len(found):,} findings; the first)" if len(found) > 1 else ""
                advice = f" {first['remedy']}" * (kind in _SETTLED_BY_AN_OPTION)
                self.say(level, f"{kind}{count}: {first['place']}: {first['detail']}{advice}")

    def _show_scores(self, result: "Audit") -> None:
        from leakmap.losses.system import leading_system
        from leakmap.losses.years import over_twelve_months

        rows = over_twelve_months(result.dmas, result.annual) if hasattr(result, "dmas") else result.periods
        keys = {"dma_id": ""} | ({"period_end": "%Y-%m-%d"} if rows["dma_id"].duplicated().any() else {})
        if result.annual is not None and (result.annual["periods"] > 1).any():
            if hasattr(result, "dmas"):
                self.say("info", "Each DMA's latest twelve months, or its latest period where it has fewer:")
            else:
                keys |= {"annual_ili": ".2f"}
        rows = rows.assign(**rows[["ili_low", "ili_high"]].clip(0))
        self.say("table", _table(rows.sort_values("ili", ascending=False, kind="stable"), keys | _SCORES))
        system = leading_system(result.system, result.annual, result.periods)
        for row in system[system["dmas"] > 1].to_dict("records"):
            self.say("info", _system(row))
        self._show_reasons(rows[rows["ili"].isna()], "No ILI")
        if hasattr(result, "worklist"):
            work = result.worklist
            for task in work[work["ili"].notna() | (work["action"] != CHECK)].head(_MOST_TASKS).itertuples():
                self.say("info", f"{task.rank}. {task.dma_id}: {task.action}. {task.reason}")

    def _show_reasons(self, unscored: Any, outcome: str) -> None:
        for reason, names in unscored["dma_id"].groupby(unscored["why_no_result"]):
            self.say("warning", f"{listing(names, 8)}: {outcome}: {reason}.")

    def _show_hotspots(self, result: "Hotspots") -> None:
        self.say(
            "info", f"Failures on the mains: {result.segments['failures'].sum():,}. Hotspots: {len(result.hotspots):,}."
        )
        if len(result.hotspots):
            self.say("table", _table(result.hotspots, _HOTSPOTS))
        if (plan := result.renewal) is not None and len(plan):
            km, avoided = plan["cumulative_km"].iloc[-1], plan["avoided_failures"].sum()
            self.say("info", f"Stretches to renew: {len(plan):,}, of {km:,.1f} km. They avoid {avoided:,.1f} failures.")
            self.say("table", _table(plan.head(_MOST_TASKS), _RENEWAL))
        if (leads := result.backtest_leads) is not None and (tenths := result.backtest_tenths) is not None:
            if leads["cutoff"].isna().any():
                self.say("info", f"Back-test, for {leads['cutoff'].nunique()} cut-offs together:")
                leads = leads[leads["cutoff"].isna()]
            self.say("table", _table(leads.sort_values("top_pct", kind="stable"), _BACKTEST))
            expected, observed = tenths.tail(10)[["predicted_failures", "observed_failures"]].sum()
            self.say("info", f"The back-test expected {expected:,.0f} failures, and {observed:,.0f} followed.")


def _as_control(job: Job, setting: Setting) -> str:
    from leakmap.controls import as_control  # it needs pandas, which the model's solver must not wait for

    return as_control(job, setting)


def _print(text: str, stream: TextIO) -> None:
    """A reader may stop early, as `head` does. The run goes on, and the rest of its words go nowhere."""
    try:
        print(text, file=stream, flush=True)
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _system(row: dict[str, Any]) -> str:
    from leakmap.reports.shown import period

    covered = f", with {row['mains_covered_pct']:.0f} % of the mains" * (row["mains_covered_pct"] < 99.5)
    limits = f"{max(row['ili_low'], 0):.2f} to {row['ili_high']:.2f}"
    text = f"The system of {row['dmas']:,} DMAs{covered}, for {period(row)}: ILI {row['ili']:.2f} ({limits})."
    outside = (
        f" Outside the DMAs, {row['outside_losses_m3']:,.0f} ± {row['outside_losses_margin_m3']:,.0f} m³ are lost."
    )
    return f"{text}{outside * math.isfinite(row['outside_losses_m3'])} {row['notes']}".strip()


def _account(account: "Account") -> str:
    columns = [*account.used, *account.left_over]
    rows = [("Column", "Role", "Unit", "Why", "Values")] * bool(columns) + [
        (each.column, each.role or "-", each.unit or "", each.why or "left over", ", ".join(each.values))
        for each in columns[:_MOST_COLUMNS]
    ]
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    lines += [f"... and {len(columns) - _MOST_COLUMNS:,} more columns"] * (len(columns) > _MOST_COLUMNS)
    lines += [f"Could be {role}: {listing(columns)}" for role, columns in account.candidates.items()]
    return "\n  ".join([f"{account.input}: {account.label}, {account.rows:,} rows", *lines]) + "\n"


def _table(rows: Any, formats: dict[str, str]) -> str:
    shown = rows[list(formats)].head(_MOST_ROWS)
    cells = {
        name: shown[name].astype(object).map(f"{{:{form}}}".format, na_action="ignore").astype("str").fillna("-")
        for name, form in formats.items()
    }
    more = f"\n... and {len(rows) - len(shown):,} more rows" if len(rows) > len(shown) else ""
    return str(shown.assign(**cells).to_string(index=False)) + more
