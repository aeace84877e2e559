"""The study behind the page: what the form may name, and a save that overwrites nothing."""

import hashlib
import shutil
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from gridfold._base.errors import GridfoldError
from gridfold._base.files import atomic
from gridfold._base.text import read_text
from gridfold._config.base import PATH_GUARD
from gridfold._config.document import Document, Keys, parse
from gridfold._config.explain import faults
from gridfold._config.load import read_document
from gridfold._config.study import Study
from gridfold._config.variants import load_variants
from gridfold._interface.serve.editing import Edit, edited
from gridfold._interface.serve.form import SCHEMA

_LOCKED = {
    "extra_functionality": "names code to run",
    "url": "makes a request to the internet",
    "options": "can make a solver write files",
}
"""The keys that only an editor may set."""

Fault = tuple[Keys, str]


class Conflict(GridfoldError):
    """The file is no longer the one that the form was filled from."""


class Edited(NamedTuple):
    text: str
    document: Document


@contextmanager
def _guarded(see: Callable[[Path], None]) -> Iterator[None]:
    before = PATH_GUARD.set(see)
    try:
        yield
    finally:
        PATH_GUARD.reset(before)


def _entries(values: Any, keys: Keys = ()) -> Iterator[tuple[Keys, Any]]:
    yield keys, values
    if isinstance(values, dict | list):
        for key, own in values.items() if isinstance(values, dict) else enumerate(values):
            yield from _entries(own, (*keys, key))


def _locked(values: Any) -> Iterator[tuple[Keys, str, str]]:
    """Wherever they stand, also in the dotted keys of a sweep. With the reason, and the value."""
    for keys, value in _entries(values):
        words = [word for key in keys for word in str(key).split(".")]
        reasons = [_LOCKED[word] for word in words if word in _LOCKED]
        if isinstance(value, str) and "://" in value:
            reasons.append(_LOCKED["url"])
        if reasons and not isinstance(value, dict | list) and value is not None:
            yield keys, reasons[0], repr(value)


class StudyFile:
    def __init__(self, path: Path) -> None:
        document = read_document(path)
        self.path = path.expanduser().absolute()
        self.folder, self._saving = self.path.parent.resolve(), threading.Lock()
        self._named: set[Path] = set()
        with _guarded(self._named.add), suppress(GridfoldError):
            load_variants([document])
        with _guarded(self._named.add), suppress(ValidationError):
            Study.model_validate(document.values, context={"folder": document.folder})

    def require_inside(self, path: Path) -> None:
        if not (path.is_relative_to(self.folder) or path in self._named):
            raise ValueError(
                "the page reads only files in the study's folder, and those that the study named "
                "when it was opened. Upload the file, or name it in an editor and serve again."
            )

    def version(self) -> str:
        return hashlib.sha256(self.path.read_bytes()).hexdigest()

    def with_edits(self, version: str | None, edits: Sequence[Edit]) -> Edited:
        """`version` is that of the file to which the edits were made, or None for today's."""
        read_document(self.path)
        text = read_text(self.path).replace("\r\n", "\n")
        if version not in (None, self.version()):
            raise Conflict(f"{self.path.name} was changed in an editor, so nothing was saved.")
        text = edited(text, edits, self.path.name)
        return Edited(text, parse(text, self.path.name, str(self.path.parent)))

    def forbidden(self, document: Document) -> list[Fault]:
        """What the edits have set that only an editor may set."""
        saved = {*_locked(read_document(self.path).values)}
        found = [entry for entry in _locked(document.values) if entry not in saved]
        return [
            (keys, f"{'.'.join(map(str, keys))}: it {reason}, so set it in an editor.")
            for keys, reason, _ in found
        ]

    def faults(self, document: Document) -> list[Fault]:
        """In the words of `gridfold check`."""
        if found := self.forbidden(document):
            return found
        with _guarded(self.require_inside):
            try:
                study = Study.model_validate(document.values, context={"folder": document.folder})
                variants = load_variants([document])
            except ValidationError as error:
                return faults(error, document.values, [document], SCHEMA)
            except GridfoldError as error:
                return [(("sweep",), str(error))]
        # A wildcard in a sweep's key could reach a locked setting without naming it.
        varied = {entry for variant in variants for entry in _locked(variant.study.model_dump())}
        if document.values.get("sweep") != read_document(self.path).values.get("sweep"):
            for _, reason, _ in varied - {*_locked(study.model_dump())}:
                return [(("sweep",), f"sweep: a variant {reason}, so set it in an editor.")]
        return []

    def save(self, version: str, edits: Sequence[Edit]) -> list[Fault]:
        """Write the edits, unless the study then has faults. Returns those."""
        with self._saving:
            text, document = self.with_edits(version, edits)
            if (found := self.faults(document)) or not edits:
                return found
            file = self.path.resolve()
            with atomic(file) as partial:
                ending = "\r\n" if b"\r\n" in file.read_bytes() else "\n"
                partial.write_text(text, encoding="utf-8", newline=ending)
                shutil.copymode(file, partial)
                self.with_edits(version, ())
        return []
