"""The errors that users see."""

from collections.abc import Sequence


class GridfoldError(Exception):
    """A fault that the user can mend. The message names where it is and what would be right."""


class InfeasibleStudy(GridfoldError):
    """No plan within the study's limits meets its demand."""


class UnboundedStudy(GridfoldError):
    """The cost can fall without end."""


def bulleted(lines: Sequence[str], most: int = 8) -> str:
    """Return the first lines as a list to end a message with, and the count of the others."""
    more = [f"and {len(lines) - most} more"] if len(lines) > most else []
    return "".join(f"\n  - {line}" for line in [*lines[:most], *more])
