"""The one kind of error that users see."""


class GridfoldError(Exception):
    """A fault that the user can mend. The message names where it is and what would be right."""
