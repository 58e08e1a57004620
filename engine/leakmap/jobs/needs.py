"""Which of the four things that an ILI needs a run has been given."""

from leakmap import quantities as q
from leakmap.jobs.run import Run


def needs_of_an_ili(run: Run) -> dict[str, bool]:
    def has(source: str, *roles: q.Quantity) -> bool:
        table = run.tables.get(source) or (run.tables.get("night_flow") if source == "balance" else None)
        return table is not None and any(table.has(role) and table.cells(role).notna().any() for role in roles)

    given = run.data.keys()
    has_head = (has("dmas", q.HEAD) or has("balance", q.HEAD)) and "connections" in given
    has_input = "bulk" in given or has("balance", q.SYSTEM_INPUT, *q.SOURCES)
    has_use = "readings" in given or has("balance", q.BILLED_METERED, q.BILLED_UNMETERED)
    return {
        "mains": bool(given & {"mains", "model"}) or has("balance", q.MAINS),
        "connections": "connections" in given or has("balance", q.CONNECTIONS),
        "pressure": bool(given & {"model", "pressure_points"})
        or has_head
        or any(has(source, q.PRESSURE_HEAD) for source in ("balance", "dmas")),
        "volumes": (has_input and has_use) or has("balance", q.REAL_LOSSES) or "night_flow" in given,
    }
