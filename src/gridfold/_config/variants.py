"""The studies that a `sweep` section stands for."""

import itertools
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from gridfold._base.errors import GridfoldError
from gridfold._config.document import Document
from gridfold._config.explain import place, suggestion
from gridfold._config.load import located, merged, validated
from gridfold._config.study import Study

LABEL = "name"


@dataclass(frozen=True)
class Variant:
    """One study of a sweep."""

    number: int
    """From 1."""
    label: str
    changes: dict[str, Any]
    """By dotted key."""
    study: Study
    case: str
    """The label of its entry in `sweep.variants`, or empty."""
    on_grid: dict[str, Any]
    """The changes that come from `sweep.grid`."""
    neighbour: int | None
    """The position of the variant whose partition to start from: one step nearer to the middle of
    the sweep. By hours there is none, since a warm start saves too little to wait for."""


def load_variants(documents: Sequence[Document]) -> list[Variant]:
    """Validate every variant, so that a bad one is refused before any is solved."""
    values = merged(documents)
    sweep = validated(values, documents).sweep
    if sweep is None:
        return []
    base = {key: value for key, value in values.items() if key != "sweep"}
    folder = next(doc.folder for doc in reversed(documents) if "sweep" in doc.values)
    cases = sweep.variants or [{}]
    shape = [len(cases), *map(len, sweep.grid.values())]
    points = list(itertools.product(*map(range, shape)))

    variants: list[Variant] = []
    for point in points:
        case = dict(cases[point[0]])
        case_label = str(case.pop(LABEL, None) or describe(case) or "unchanged")
        case_label = case_label if sweep.variants else ""
        on_grid = {key: sweep.grid[key][i] for key, i in zip(sweep.grid, point[1:], strict=True)}
        label, changes = describe(on_grid, case_label), case | on_grid
        try:
            changed = base
            for key, value in changes.items():
                if key.startswith("network.") and isinstance(changed.get("network"), str):
                    changed = changed | {"network": {"file": changed["network"]}}
                changed = _with(changed, _parts(key), located(value, folder, documents[0].folder))
            study = validated(changed, documents)
            if study.reliability is not None:
                raise GridfoldError(
                    "A sweep does not run the `reliability` loop. Keep one of them."
                )
        except GridfoldError as error:
            raise GridfoldError(
                f"{place(('sweep',), documents)}: sweep: the variant `{label}` is refused.\n{error}"
            ) from None
        nearer = _towards_middle(point, shape)
        gains = nearer != point and study.solve.starts_by_groups
        neighbour = points.index(nearer) if gains else None
        variants.append(
            Variant(len(variants) + 1, label, changes, study, case_label, on_grid, neighbour)
        )
    return variants


def describe(changes: dict[str, Any], case: str = "") -> str:
    """Settings and their values in one line, after the label `case`."""
    settings = (f"{key} = {as_text(value)}" for key, value in changes.items())
    return ", ".join(filter(None, [case, *settings]))


def as_text(value: Any) -> str:
    """A setting's value as it would be typed."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)


def _towards_middle(point: tuple[int, ...], shape: list[int]) -> tuple[int, ...]:
    """Partitions only get finer from one variant to the next, so chains are kept short."""
    for axis in reversed(range(len(shape))):
        if offset := (shape[axis] - 1) // 2 - point[axis]:
            return (*point[:axis], point[axis] + (1 if offset > 0 else -1), *point[axis + 1 :])
    return point


def _parts(key: str) -> list[str]:
    parts = re.sub(r"\[(\d+|\*)\]", r".\1", key).split(".")
    if parts[0] in ("name", "sweep"):
        raise GridfoldError(f"`{parts[0]}` cannot vary.")
    return parts


def _with(values: Any, parts: list[str], value: Any, in_technologies: bool = False) -> Any:
    """A copy of `values` with `value` at the end of `parts`. None takes the key away."""
    if not parts:
        return value
    if isinstance(values, list):
        if parts[0] != "*" and not (parts[0].isdecimal() and int(parts[0]) < len(values)):
            raise GridfoldError(
                f"`{parts[0]}` is no position in a list of {len(values)}. "
                "Count from 0, or write * for all."
            )
        items = [
            _with(item, parts[1:], value) if parts[0] in ("*", str(i)) else item
            for i, item in enumerate(values)
        ]
        return [item for item in items if item is not None]
    if values is not None and not isinstance(values, dict):
        raise GridfoldError(
            f"`{parts[0]}` cannot vary on its own, since the study gives the one value "
            f"{as_text(values)} there. Write that value as a mapping."
        )
    changed = dict(values or {})
    names = {str(key): key for key in changed}
    # A name may hold dots, so the longest one that the study has is meant.
    length = next((n for n in range(len(parts), 1, -1) if ".".join(parts[:n]) in names), 1)
    name = ".".join(parts[:length])
    must_exist = in_technologies and (value is None or length < len(parts))
    if name not in (*names, "*") and must_exist:
        raise GridfoldError(f"the study has no `{name}` to change. {suggestion(name, names)}")
    new_key = int(name) if name.isdecimal() else name
    for key in list(changed) if name == "*" else [names.get(name, new_key)]:
        if value is None and length == len(parts) and key in changed:
            del changed[key]
        else:
            changed[key] = _with(changed.get(key), parts[length:], value, name == "technologies")
    return changed
