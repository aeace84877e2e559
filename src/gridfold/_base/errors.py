"""The errors that users see."""


class GridfoldError(Exception):
    """A fault that the user can mend. The message names where it is and what would be right."""


class InfeasibleStudy(GridfoldError):
    """No plan within the study's limits meets its demand."""


class UnboundedStudy(GridfoldError):
    """The cost can fall without end."""
