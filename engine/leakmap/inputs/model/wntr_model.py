"""WNTR models. EPANET solves them, unless they have WNTR's own leaks, which only WNTR's simulator knows."""

import json
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from leakmap.errors import listing, refusal
from leakmap.findings import Kind
from leakmap.inputs.model.solution import Averages, Solution, Structure
from leakmap.inputs.model.summing import Summing
from leakmap.inputs.model.toolkit import open_model
from leakmap.inputs.model.without_plots import import_wntr

wntr = import_wntr()


def from_json(text: str, label: str) -> Any:
    try:
        data = json.loads(text)
    except json.JSONDecodeError as error:
        raise refusal(
            f"{label}, line {error.lineno}", f"this is not valid JSON: {error.msg}.", "Save the model again."
        ) from None
    if not isinstance(data, dict) or "nodes" not in data or "links" not in data:
        raise refusal(label, "this JSON is not a WNTR model.", "Write one with wntr.network.write_json.")
    try:
        return wntr.network.from_dict(data)
    except Exception as error:  # WNTR raises whatever its parsing runs into
        raise refusal(label, f"WNTR cannot read the model: {error!r}.", "Save it again with WNTR.") from None


def solve(
    network: Any, label: str, announce: Callable[[Structure], None], progress: Callable[[float], None]
) -> Solution:
    network.reset_initial_values()
    leak_controls = {
        name: control
        for name, control in network.controls()
        if any(action.target()[1] == "leak_status" for action in control.actions())
    }
    leaking = {action.target()[0].name for control in leak_controls.values() for action in control.actions()}
    idle = [name for name, node in network.nodes() if getattr(node, "_leak", False) and name not in leaking]
    doubts = (
        [(Kind.model_leaks, f"The leaks at {listing(idle)} have no start time, so they never run.")] if idle else []
    )

    project = open_model(_inp_text(network, leak_controls, label), f"{label} (as an .inp file)")
    structure = project.structure()
    _forget_default_coordinates(structure)
    announce(structure)
    if not leak_controls:
        return Solution(structure, project.run(structure, progress), project.version, doubts)
    if any(junction.emitter_coefficient for _, junction in network.junctions()):
        doubts.append((Kind.model_leaks, "It has both leaks and emitters, and WNTR's simulator ignores emitters."))
    averages = _simulate(network, Summing(structure, project.duration_s, project.clock_s), label)
    return Solution(structure, averages, f"WNTR {wntr.__version__} with its leaks", doubts)


def _inp_text(network: Any, leak_controls: dict[str, Any], label: str) -> str:
    for name in leak_controls:
        network.remove_control(name)
    try:
        wntr.network.write_inpfile(network, "wntr.inp")
    except Exception as error:
        raise refusal(label, f"WNTR cannot write the model for EPANET: {error!r}.", "Check it in WNTR.") from None
    for name, control in leak_controls.items():
        network.add_control(name, control)
    return Path("wntr.inp").read_text(encoding="utf-8", errors="replace")


def _forget_default_coordinates(structure: Structure) -> None:
    """WNTR puts a node that was given no coordinates at 0, 0. One node there, among the others, is taken as meant."""
    at_origin = (structure.xy == 0).all(axis=1)
    others = structure.xy[~at_origin]
    if at_origin.sum() > 1 or (len(others) > 1 and np.hypot(*others.T).min() > 3 * np.hypot(*np.ptp(others, axis=0))):
        structure.xy[at_origin] = np.nan


def _simulate(network: Any, summing: Summing, label: str) -> Averages:
    network.options.time.report_timestep = "ALL"
    try:
        with warnings.catch_warnings(action="ignore"):
            results = wntr.sim.WNTRSimulator(network).run_sim()
    except Exception as error:
        raise refusal(
            label,
            f"the model has leaks, and WNTR's simulator cannot run it: {error}.",
            "Model the leaks as emitters instead.",
        ) from None
    structure, averages, duration_s = summing.structure, summing.averages, summing.averages.duration_s
    times = np.asarray(results.node["head"].index, dtype=int)
    heads = results.node["head"][structure.node_ids].to_numpy(float)
    is_open = results.link["status"][structure.link_ids].to_numpy() > 0
    flows_l_s = 1000 * results.link["flowrate"][structure.link_ids].to_numpy(float)
    converged = results.error_code is None
    averages.reached_s = duration_s if converged else int(times.max(initial=0))
    averages.stop_cause = None if converged else "WNTR's simulator did not converge"
    seconds = np.diff(times, append=averages.reached_s) if duration_s else np.ones(len(times))
    for state in zip(heads, is_open, flows_l_s, times, seconds.clip(0), strict=True):
        summing.add(*state)
    return averages
