"""The one error that users see, and the phrasing its messages share."""

from collections.abc import Iterable


class InputError(ValueError):
    """An input, option or output path was refused. The message names the place, the cause and the remedy."""


def listing(names: Iterable[object], most: int = 12) -> str:
    """Quoted names for a message, cut short when there are many."""
    quoted = [f'"{name}"' for name in names]
    more = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + more
