"""One request's draft: its edits are applied, and the answer has all that the page shows of it."""

import copy
from collections.abc import Iterator
from typing import Any

from gridfold._config.document import MAX_DEPTH
from gridfold._interface.serve import data, editing
from gridfold._interface.serve.form import Form, spoken
from gridfold._interface.serve.messages import Fault, at_fields
from gridfold._interface.serve.study_file import StudyFile
from gridfold._interface.serve.uses import files_used, nodes_of, series_offered
from gridfold._interface.serve.values import (
    Typed,
    entries,
    packed,
    same,
    settled,
    unpacked,
    value_at,
)

Answer = dict[str, Any]
_SECTIONS = ("network", "years"), ("network", "file")
"""Besides the keys at the top, these count as sections that an edit may drop."""


class Draft:
    """What the browser has sent: the study as it was loaded, and as it has been edited since."""

    def __init__(self, study: StudyFile, body: dict) -> None:
        self.study, self.base, self.values = study, unpacked(body["base"]), unpacked(body["draft"])
        self.drops: list[str] = []
        for edit in body.get("edits", ()):
            if len(edit.get("keys", ())) >= MAX_DEPTH:
                raise ValueError(edit["keys"])
            before = copy.deepcopy(self.settled) if edit["do"] in ("use", "switch off") else None
            editing.apply(edit, self.form())
            self.drops += self._dropped(before, edit) if before else ()

    def _dropped(self, before: dict, edit: dict) -> Iterator[str]:
        """Yield the names of the sections that an edit has taken away with their settings."""
        if isinstance(before.get("network"), str):
            before["network"] = {"file": before["network"]}
        places = dict.fromkeys(
            [*((key,) for key in before), *_SECTIONS, tuple(edit.get("keys", ()))]
        )
        gone = [k for k in places if value_at(before, k) and value_at(self.values, k) is None]
        yield from (" ".join(map(spoken, k)) for k in gone if len(k) == 1 or k[:1] not in gone)

    @property
    def settled(self) -> dict:
        return settled(self.values, self.base)

    def form(self) -> Form:
        return Form(self.values, self.base)

    def typing_faults(self) -> list[Fault]:
        found = entries(self.values)
        return [(keys, own.fault) for keys, own in found if isinstance(own, Typed) and own.fault]

    def answer(self, faults: list[Fault] | None = None) -> Answer:
        study, values = self.study, self.values
        files = data.data_files(study.folder)
        form = Form(values, self.base, files, data.adjustable(study, values))
        if faults is None:
            faults = self.typing_faults() or study.faults(self.settled)
        return {
            "base": packed(self.base),
            "draft": packed(values),
            "is_changed": not same(self.settled, self.base),
            "drops": self.drops,
            "form": form.root,
            "faults": at_fields(faults, form, study.path.name),
            "series": series_offered(values),
            "nodes": nodes_of(values),
            "files": files,
            "uses": [use._asdict() for use in files_used(values)],
        }
