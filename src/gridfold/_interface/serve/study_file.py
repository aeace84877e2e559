"""The study behind the page: what the form may name, and a save that loses nothing."""

import shutil
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from gridfold._base.errors import GridfoldError
from gridfold._base.files import atomic
from gridfold._base.text import read_text
from gridfold._config.base import PATH_GUARD
from gridfold._config.document import Document, Keys, parse
from gridfold._config.explain import faults
from gridfold._config.load import read_document, validated
from gridfold._config.study import Study
from gridfold._config.variants import load_variants
from gridfold._interface.serve import preview
from gridfold._interface.serve.form import LOCKED, dotted_name
from gridfold._interface.serve.merging import Merge
from gridfold._interface.serve.messages import Fault
from gridfold._interface.serve.rewriting import rewritten
from gridfold._interface.serve.values import Typed, entries, same
from gridfold._interface.serve.versions import Versions
from gridfold._interface.serve.worker import Worker

_SCHEMA = Study.model_json_schema()


class Clash(GridfoldError):
    """The page and an editor, or two pages, have changed the same setting."""


@contextmanager
def _guarded(see: Callable[[Path], None]) -> Iterator[None]:
    before = PATH_GUARD.set(see)
    try:
        yield
    finally:
        PATH_GUARD.reset(before)


def _locked(values: Any) -> Iterator[tuple[Keys, str, str]]:
    """Wherever they stand, also in the dotted keys of a sweep. With the reason, and the value."""
    for keys, value in entries(values):
        words = [word for key in keys for word in str(key).split(".")]
        reasons = [LOCKED[word] for word in words if word in LOCKED]
        if isinstance(value, str) and "://" in value:
            reasons.append(LOCKED["url"])
        if reasons and not isinstance(value, dict | list | Typed) and value is not None:
            yield keys, reasons[0], repr(value)


class StudyFile:
    def __init__(self, path: Path) -> None:
        document = read_document(path)
        self.path = path.expanduser().absolute()
        self.folder, self._saving = self.path.parent.resolve(), threading.Lock()
        self.versions, self.worker = Versions(self.path), Worker(self.folder)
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

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """Within this, a setting that names a file elsewhere is a fault."""
        with _guarded(self.require_inside):
            yield

    def values(self) -> dict:
        return read_document(self.path).values

    def document(self, values: dict) -> Document:
        return Document(self.path.name, str(self.path.parent), values)

    def forbidden(self, values: dict) -> list[Fault]:
        """What the page has set that only an editor may set."""
        saved = {*_locked(self.values())}
        found = [entry for entry in _locked(values) if entry not in saved]
        return [
            (keys, f"{dotted_name(keys)}: it {reason}, so set it in an editor.")
            for keys, reason, _ in found
        ]

    def faults(self, values: dict) -> list[Fault]:
        """Return what `gridfold check` finds in the settings, before it reads any data."""
        if found := self.forbidden(values):
            return found
        document = self.document(values)
        with self.guarded():
            try:
                study = Study.model_validate(values, context={"folder": document.folder})
                variants = load_variants([document])
            except ValidationError as error:
                return faults(error, values, [document], _SCHEMA)
            except GridfoldError as error:
                return [(("sweep",), str(error))]
        # A wildcard in a sweep's key could reach a locked setting without naming it.
        varied = {entry for variant in variants for entry in _locked(variant.study.model_dump())}
        if values.get("sweep") != self.values().get("sweep"):
            for _, reason, _ in varied - {*_locked(study.model_dump())}:
                return [(("sweep",), f"sweep: a variant {reason}, so set it in an editor.")]
        return []

    def all_faults(self, values: dict) -> list[Fault]:
        """Return all that `gridfold check` finds."""
        if found := self.faults(values):
            return found
        try:
            self.worker.call(preview.check, validated(values, [self.document(values)]))
        except GridfoldError as error:
            return [((), str(error))]
        return []

    def merged(self, base: dict, values: dict, saved: dict) -> dict:
        """Return the `saved` values with the changes that led from `base` to `values`."""
        merged = (merge := Merge()).of(base, values, saved)
        if merge.clashes:
            head = f"Nothing was saved: {self.path.name} has other changes to the same settings."
            raise Clash("\n".join([head, *merge.clashes]))
        return merged

    def _replace(self, old: bytes, new: bytes) -> bool:
        """Write nothing if the file no longer holds `old`."""
        file = self.path.resolve()
        if file.read_bytes() != old:
            return False
        if new != old:
            self.versions.keep(old)
            with atomic(file) as partial:
                partial.write_bytes(new)
                shutil.copymode(file, partial)
        return True

    def save(self, base: dict, values: dict) -> tuple[dict, list[Fault]]:
        """Write the changes from `base` to `values`, unless the study then has faults.

        Return the study with these changes, and its faults.
        """
        with self._saving:
            while True:
                self.values()
                content, text = self.path.read_bytes(), read_text(self.path)
                saved = parse(text, self.path.name, ".").values
                merged = self.merged(base, values, saved)
                if (found := self.all_faults(merged)) or same(merged, saved):
                    return merged, found
                ending = "\r\n" if b"\r\n" in content else "\n"
                new = rewritten(text, merged, self.path.name).replace("\n", ending)
                # An editor may have saved during the check.
                if self._replace(content, new.encode()):
                    return merged, []

    def go_back(self, number: int) -> None:
        """The version that this replaces is kept too."""
        with self._saving:
            self._replace(self.path.read_bytes(), self.versions.path(number).read_bytes())
