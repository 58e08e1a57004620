"""How large an input may be. Each limit is well above what a large utility has."""

from leakmap.errors import refusal

FEATURES = 20_000_000
ROWS = 10_000_000
METER_READINGS = 50_000_000
COLUMNS = 2_000
CELLS = 50_000_000
TEXT_BYTES = 4 * 1024**3
ARCHIVE_BYTES = 16 * 1024**3
WORKBOOK_BYTES = 1024**3
READINGS = 500_000_000
SIMULATION_STEPS = 1_000_000


def most_features(source: str) -> int:
    return METER_READINGS if source in ("readings", "bulk") else FEATURES


def check(place: str, amount: float, limit: int, what: str, remedy: str = "Split it, or filter it first.") -> None:
    if amount > limit:
        raise refusal(place, f"{amount:,.0f} {what} is over the limit of {limit:,}. {remedy}")
