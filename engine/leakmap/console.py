"""What the command prints: text for a person, or a JSON object a line for the QGIS plugin."""

import io
import json
import os
import sys
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from leakmap.result import Audit

_SHOWN = {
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
_MOST_ROWS = 40


class Console:
    def __init__(self) -> None:
        self._for_plugin = os.environ.get("LEAKMAP_MESSAGES") == "json"
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="replace")

    def progress(self, percent: float, step: str) -> None:
        if self._for_plugin:
            print(json.dumps({"level": "progress", "text": step, "percent": percent}), flush=True)

    def say(self, level: str, text: str) -> None:
        if self._for_plugin:
            print(json.dumps({"level": level, "text": text}), flush=True)
        elif level in ("warning", "error"):
            sys.stdout.flush()
            print(f"{level.capitalize()}: {text}", file=sys.stderr)
        else:
            print(text)

    def show_result(self, result: "Audit") -> None:
        rows = getattr(result, "dmas", result.periods)
        self.say("table", _table(rows))
        for system in result.system[result.system["dmas"] > 1].tail(1).itertuples():
            limits = f"{system.ili_low:.2f} to {system.ili_high:.2f}"
            self.say(
                "info", f"The system of {system.dmas:,} DMAs, in its latest period: ILI {system.ili:.2f} ({limits})."
            )
        if self._for_plugin:
            self.say("layers", " ".join(name for name, layer in vars(result).items() if layer is not None))
        unscored = rows[rows["ili"].isna()]
        for reason, names in unscored.groupby(unscored["notes"].str.split(r"(?<=\.) ", regex=True).str[0])["dma_id"]:
            self.say(
                "warning", f"{', '.join(names[:8])}{f' and {len(names) - 8} more' if len(names) > 8 else ''}: {reason}"
            )
        for sentence in result.assumptions:
            self.say("info", f"Assumed: {sentence}")
        for (severity, kind, _), found in result.findings.groupby(["severity", "kind", "input"], sort=False):
            if kind == "dma_without_row":
                continue
            first = found.iloc[0]
            count = f" ({len(found):,} findings; the first)" if len(found) > 1 else ""
            self.say("info" if severity == "info" else "warning", f"{kind}{count}: {first['place']}: {first['detail']}")


def _table(dmas: Any) -> str:
    shown = dmas.sort_values("ili", ascending=False, kind="stable").head(_MOST_ROWS)
    cells = {
        name: shown[name].astype(object).map(f"{{:{form}}}".format, na_action="ignore").astype("str").fillna("-")
        for name, form in _SHOWN.items()
    }
    more = f"\n... and {len(dmas) - len(shown)} more rows" if len(dmas) > len(shown) else ""
    keys = ["dma_id", "period_end"] if dmas["dma_id"].duplicated().any() else ["dma_id"]
    return str(shown[keys].assign(**cells).to_string(index=False)) + more
