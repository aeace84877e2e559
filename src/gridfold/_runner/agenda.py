"""What follows a round, in a file that the workflow reads without NumPy."""

import json
from pathlib import Path

from gridfold._base.files import StrPath, atomic


def save_agenda(ended: bool, check_jobs: int, path: StrPath) -> None:
    """Say whether the loop has ended, and how many jobs check this round."""
    with atomic(path) as partial:
        partial.write_text(json.dumps({"ended": ended, "check_jobs": check_jobs}))


def load_agenda(path: StrPath) -> dict[str, int]:
    return json.loads(Path(path).read_text())
