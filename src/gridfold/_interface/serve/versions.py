"""The versions of a study's file that saves have replaced."""

from datetime import datetime
from pathlib import Path

from gridfold._base.errors import GridfoldError
from gridfold._base.files import atomic


class Versions:
    """They lie beside the study, and not among the results, which a user may delete."""

    def __init__(self, study: Path) -> None:
        self.folder = study.parent / ".versions" / study.name

    def numbers(self) -> list[int]:
        return sorted(
            int(file.stem) for file in self.folder.glob("*.yaml") if file.stem.isdecimal()
        )

    def path(self, number: int) -> Path:
        if not (path := self.folder / f"{number}.yaml").is_file():
            raise GridfoldError(f"There is no version {number}.")
        return path

    def replaced_at(self, number: int) -> str:
        return f"{datetime.fromtimestamp(self.path(number).stat().st_mtime):%Y-%m-%d %H:%M}"

    def keep(self, content: bytes) -> None:
        with atomic(self.folder / f"{max(self.numbers(), default=0) + 1}.yaml") as partial:
            partial.write_bytes(content)
