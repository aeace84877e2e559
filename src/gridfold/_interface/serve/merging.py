"""Join the page's changes with those that were made to the file meanwhile: a three-way merge."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, Literal

from gridfold._interface.serve.values import same, shown

Side = Literal["page", "file"]
_ABSENT: Any = object()


def identity(entry: Any) -> str | None:
    """Return what tells an entry of a list from the others, whatever its position."""
    if not isinstance(entry, dict):
        return entry if isinstance(entry, str) else None
    if "from" in entry or "to" in entry:
        ends = " to ".join(shown(entry.get(end)) for end in ("from", "to"))
        return ends + (f" ({kind})" if (kind := shown(entry.get("type"))) else "")
    return shown(entry.get("name") or entry.get("file")) or None


def by_identity(values: Any) -> dict[str, list] | None:
    """Return a list's entries by their identity, or None if some entry has none."""
    groups: dict[Any, list] = defaultdict(list)
    for entry in values if isinstance(values, list) else [None]:
        groups[identity(entry)].append(entry)
    return None if None in groups else dict(groups)


def _said(value: Any) -> str:
    return "removed" if value is _ABSENT else shown(value)[:80] or "empty"


class Merge:
    """`clashes` names each setting that both sides have changed, and `winner` settles those."""

    def __init__(self, winner: Side = "page") -> None:
        self.winner, self.clashes = winner, list[str]()

    def of(self, base: Any, page: Any, file: Any, names: tuple[str, ...] = ()) -> Any:
        if same(page, base) or same(page, file):
            return file
        if same(file, base):
            return page
        if (
            isinstance(page, dict)
            and isinstance(file, dict)
            and (base is _ABSENT or type(base) is dict)
        ):
            return self._mappings({} if base is _ABSENT else base, page, file, names)
        # To remove the last entry of a list is to remove the list.
        was, mine, theirs = (
            by_identity([] if one is _ABSENT else one) for one in (base, page, file)
        )
        if was is not None and mine is not None and theirs is not None:
            return self._lists(was, mine, theirs, names) or _ABSENT
        return self._clash(page, file, names)

    def _clash(self, page: Any, file: Any, names: tuple[str, ...]) -> Any:
        self.clashes.append(f"{', '.join(names)}: here {_said(page)}, in the file {_said(file)}")
        return page if self.winner == "page" else file

    def _mappings(self, base: dict, page: dict, file: dict, names: tuple[str, ...]) -> dict:
        merged = {}
        for key in file | page:
            was, mine, theirs = (one.get(key, _ABSENT) for one in (base, page, file))
            merged[key] = self.of(was, mine, theirs, (*names, str(key)))
        return {key: own for key, own in merged.items() if own is not _ABSENT}

    def _lists(self, base: dict, page: dict, file: dict, names: tuple[str, ...]) -> list:
        merged = []
        for name in file | page:
            was, mine, theirs = groups = [one.get(name, []) for one in (base, page, file)]
            if all(len(group) <= 1 for group in groups):
                was, mine, theirs = (next(iter(group), _ABSENT) for group in groups)
                merged.append(self.of(was, mine, theirs, (*names, name)))
            # Parallel lines cannot be told apart, so only one side may change them.
            elif same(mine, was) or same(mine, theirs):
                merged += theirs
            else:
                merged += mine if same(theirs, was) else self._clash(mine, theirs, (*names, name))
        return [entry for entry in merged if entry is not _ABSENT]


def differences(old: Any, new: Any, name: str = "") -> Iterator[list[str]]:
    """Yield the dotted name of each setting that differs, with both of its values."""
    if same(old, new):
        return
    both: list[Any] = [{} if one is None else one for one in (old, new)]
    if any(type(one) is list and any(type(own) is dict for own in one) for one in both):
        groups = [by_identity(one or []) for one in both]
        if all(one is not None and all(len(own) == 1 for own in one.values()) for one in groups):
            both = [{key: own[0] for key, own in (one or {}).items()} for one in groups]
    if any(both) and all(isinstance(one, dict) for one in both):
        for key in both[0] | both[1]:
            inner = f"{name}.{key}" if name else str(key)
            yield from differences(both[0].get(key), both[1].get(key), inner)
    else:
        yield [name, *("not set" if one is None else shown(one) or "set" for one in (old, new))]
