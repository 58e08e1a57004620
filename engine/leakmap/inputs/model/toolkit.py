"""EPANET through the C module of epanet-plus, whose calls return an error code and then their values."""

import struct
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import epanet
import numpy as np

from leakmap import limits
from leakmap.arrays import Floats
from leakmap.errors import Problem, remedy
from leakmap.inputs.model.inp import InpText
from leakmap.inputs.model.solution import ORDERING, Averages, EpanetRefusal, Structure
from leakmap.inputs.model.summing import Summing
from leakmap.units import FOOT_M, INCH_MM

# Codes from epanet2_enums.h.
_NODE_COUNT, _LINK_COUNT = 0, 2
_JUNCTION, _RESERVOIR = 0, 1
_PIPE, _PUMP = 1, 2
_ELEVATION, _BASE_DEMAND, _HEAD = 0, 1, 10
_DIAMETER, _LENGTH, _INITIAL_STATUS, _FLOW, _STATUS, _PUMP_POWER = 0, 1, 4, 8, 11, 18
_DURATION, _HYDRAULIC_STEP, _START_TIME = 0, 1, 10
_FIRST_METRIC_FLOW_UNIT = 5
_UNBALANCED, _FIRST_ERROR = 1, 100

_FLOW_UNITS_L_S = (28.317, 0.06309, 43.813, 52.617, 14.276, 1, 1 / 60, 11.574, 1 / 3.6, 1 / 86.4, 1000)
"""By EPANET's code: CFS, GPM, MGD, IMGD, AFD, LPS, LPM, MLD, CMH, CMD and CMS."""
_FLOWS_KEPT_S = 3600
"""Flows only tell which DMAs feed which. To save time they are read anew only after this, or when a link switches."""


def open_model(text: str, label: str, old_version: bool = False) -> "Project":
    """In EPANET 2.3; or in 2.2 on request, or if the two would differ and the file was not written by 2.3."""
    if not old_version and not ((project := Project(text, label, epanet)).doubt and find_spec("wntr")):
        return project
    from leakmap.inputs.model.epanet22 import Epanet22

    return Project(text, label, Epanet22())


class Project:
    """An open model. It writes its files to the working folder, and lives as long as the process."""

    def __init__(self, text: str, label: str, api: Any) -> None:
        self._text, self._label, self._api = InpText(text), label, api
        self._report = Path("new.rpt" if api is epanet else "old.rpt")
        Path("model.inp").write_text(self._text.ascii, encoding="ascii")
        self._handle = self._api.EN_createproject()[1]
        self._check(self._api.EN_open(self._handle, "model.inp", str(self._report), "")[0])
        self._api.EN_setstatusreport(self._handle, 0)
        if api is epanet:
            self._restate_pump_power()
        print(ORDERING, flush=True)
        self._check(self._api.EN_openH(self._handle)[0])
        self._api.EN_setreport(self._handle, "MESSAGES NO")
        self._metric = self._get("flowunits") >= _FIRST_METRIC_FLOW_UNIT
        self._metres = 1.0 if self._metric else FOOT_M
        self.doubt = self._text.version_doubt(self._metric)
        self.duration_s: int = self._get("timeparam", _DURATION)
        self.clock_s: int = self._get("timeparam", _START_TIME)
        self._check_steps(self.duration_s / max(self._get("timeparam", _HYDRAULIC_STEP), 1))
        version = self._api.ENgetversion()[1]
        self.version = f"EPANET {version // 10_000}.{version // 100 % 100}.{version % 100}"

    def structure(self) -> Structure:
        nodes, links = (range(1, self._get("count", kind) + 1) for kind in (_NODE_COUNT, _LINK_COUNT))
        handle, restore = self._handle, self._text.restore
        node_ids, link_ids = [self._get("nodeid", i) for i in nodes], [self._get("linkid", i) for i in links]
        node_types, link_types = (
            np.array([self._get(f"{kind}type", i) for i in every]) for kind, every in (("node", nodes), ("link", links))
        )
        located = np.array([self._api.EN_getcoord(handle, node) for node in nodes], dtype=float)
        counts = [self._get("vertexcount", link) for link in links]
        vertices = [self._api.EN_getvertex(handle, link, i + 1)[1:] for link in links for i in range(counts[link - 1])]
        has_demand = self._values("node", _BASE_DEMAND) > 0
        for node in np.flatnonzero(~has_demand & (node_types == _JUNCTION)).tolist():
            categories = range(1, self._get("numdemands", node + 1) + 1)
            has_demand[node] = any(self._get("basedemand", node + 1, each) > 0 for each in categories)
        return Structure(
            node_ids=list(map(restore, node_ids)),
            node_tags=self._text.tags("NODE", node_ids),
            is_junction=node_types == _JUNCTION,
            is_reservoir=node_types == _RESERVOIR,
            has_demand=has_demand,
            elevation_m=self._values("node", _ELEVATION) * self._metres,
            xy=np.where(located[:, :1] == 0, located[:, 1:], np.nan),
            link_ids=list(map(restore, link_ids)),
            link_tags=self._text.tags("LINK", link_ids),
            is_pipe=link_types <= _PIPE,
            starts_closed=(self._values("link", _INITIAL_STATUS) == 0) & (link_types != _PUMP),
            ends=np.array([self._api.EN_getlinknodes(handle, link)[1:] for link in links]) - 1,
            length_m=self._values("link", _LENGTH) * self._metres,
            diameter_mm=self._values("link", _DIAMETER) * (1.0 if self._metric else INCH_MM),
            vertices=np.array(vertices, dtype=float).reshape(-1, 2),
            vertex_link=np.repeat(np.arange(len(counts)), counts),
        )

    def run(self, structure: Structure, progress: Callable[[float], None]) -> Averages:
        """Step through the whole run. Each state counts for as long as it lasts; a snapshot counts once."""
        summing = Summing(structure, self.duration_s, self.clock_s)
        averages = summing.averages
        self._check(self._api.EN_initH(self._handle, 0)[0])
        steps, step_s, unit_l_s = 0, 1, _FLOW_UNITS_L_S[self._get("flowunits")]
        flow_l_s: Floats = np.zeros(0)
        were_open, stale_s = np.zeros(0, bool), 0
        while step_s:
            self._check_steps(steps := steps + 1)
            code, averages.reached_s = self._api.EN_runH(self._handle)
            if code >= _FIRST_ERROR:
                if steps == 1:
                    self._check(code)
                averages.stop_cause = epanet.ENgeterror(code)[1]
                break
            head_m, is_open = self._values("node", _HEAD) * self._metres, self._values("link", _STATUS) > 0
            if code != _UNBALANCED and (averages.reached_s >= stale_s or not np.array_equal(is_open, were_open)):
                flow_l_s, were_open = self._values("link", _FLOW) * unit_l_s, is_open
                stale_s = averages.reached_s + _FLOWS_KEPT_S
            step_s = self._api.EN_nextH(self._handle)[1]
            seconds = max(min(step_s, self.duration_s - averages.reached_s), 0) if self.duration_s else 1
            if code == _UNBALANCED:
                averages.unbalanced_s += seconds
                if not step_s and averages.reached_s < self.duration_s:
                    averages.stop_cause = "the network did not converge (system unbalanced)"
            else:
                summing.add(head_m, is_open, flow_l_s, averages.reached_s, seconds)
            progress(averages.reached_s / max(self.duration_s, 1))
        if averages.reached_s < self.duration_s and not averages.stop_cause:
            averages.stop_cause = "EPANET halted"
        return averages

    def _restate_pump_power(self) -> None:
        """Reading a file, EPANET 2.3.5 and 2.3.6 convert kW to hp twice, so metric pumps gain a third in power."""
        for name, power in self._text.pump_powers().items():
            self._check(self._api.EN_setlinkvalue(self._handle, self._get("linkindex", name), _PUMP_POWER, power)[0])

    def _get(self, name: str, *arguments: int | str) -> Any:
        code, value = getattr(self._api, f"EN_get{name}")(self._handle, *arguments)
        self._check(code)
        return value

    def _values(self, kind: str, code: int) -> Floats:
        values = self._get(f"{kind}values", code)
        return np.frombuffer(struct.pack(f"{len(values)}d", *values))  # twice as fast as NumPy reads a list

    def _check_steps(self, steps: float) -> None:
        remedy = "Shorten the duration, or lengthen the hydraulic time step."
        limits.check(self._label, steps, limits.SIMULATION_STEPS, "hydraulic steps", remedy)

    def _check(self, code: int) -> None:
        if code >= _FIRST_ERROR:
            self._api.EN_close(self._handle)
            report = self._report.read_text(encoding="ascii", errors="replace")
            problem = self._text.explain(f"{report}\n{epanet.ENgeterror(code)[1]}", self._label)
            unexplained = f"EPANET refuses the model (error {code})."
            raise EpanetRefusal(problem or Problem(self._label, unexplained, remedy("Check it in EPANET.")))
