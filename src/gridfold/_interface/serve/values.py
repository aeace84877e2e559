"""A study's values while they are edited. The browser keeps them, as text that it does not read."""

import json
import re
from dataclasses import dataclass
from typing import Any

from gridfold._config.document import Keys

MEANT_WHEN_EMPTY = ("alternatives",), ("compare",)
"""To name one of these sections is to ask for its target."""
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE | re.ASCII)
_THOUSANDS_OR_DECIMALS = re.compile(r"[-+]?[1-9]\d{0,2}\.\d{3}")
_GROUPED = re.compile(r"[-+]?\d{1,3}([\s_']\d{3})+(\.\d*)?")


@dataclass(frozen=True)
class Typed:
    """A field that holds no value: it is empty, or its text has a `fault`.

    It stands where the value would, so it moves and goes with its entry.
    """

    shape: str
    text: str = ""
    fault: str = ""


def _number(text: str, is_small: bool) -> int | float | Typed:
    plain = re.sub(r"[\s_']", "", text) if _GROUPED.fullmatch(text) else text
    if "," in text:
        fault = "A comma can be read in two ways. Leave it out of thousands, and write decimals "
        return Typed("number", text, f"{fault}with a point.")
    if _THOUSANDS_OR_DECIMALS.fullmatch(text) and not is_small:
        thousands, decimals = text.replace(".", ""), f"{float(text):g}"
        decimals += "0" * (decimals == text)
        return Typed("number", text, f"Is that {thousands} or {decimals}? Write one of these.")
    if len(plain) > 40 or not _NUMBER.fullmatch(plain) or abs(float(plain)) == float("inf"):
        return Typed("number", text, "Write a plain number, such as 1500 or 0.25, with no unit.")
    return int(plain) if plain.lstrip("+-").isdecimal() else float(plain)


def value_typed(text: str, shape: str, is_small: bool = False) -> Any:
    """Return what a field of this shape stands for."""
    if not (text := text.strip()):
        return Typed(shape)
    if shape == "number":
        return _number(text, is_small)
    return text == "yes" if shape == "flag" else text


def shown(value: Any) -> str:
    """Return a value as a field or a message shows it."""
    if isinstance(value, Typed):
        return value.text
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict):
        return "; ".join(f"{key}: {shown(own)}" for key, own in value.items())
    if isinstance(value, list):
        return ", ".join(map(shown, value))
    return "" if value is None else str(value).removesuffix(".0" * isinstance(value, float))


def same(one: Any, other: Any) -> bool:
    """Unlike `==`, this tells 1 from true, and holds NaN equal to itself."""
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(same(one[key], other[key]) for key in one)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(same, one, other))
    if isinstance(one, bool) != isinstance(other, bool):
        return False
    return bool(one == other or (one != one and other != other))


def entries(values: Any, keys: Keys = ()) -> list[tuple[Keys, Any]]:
    """Return a value and all that it holds, each with its keys."""
    inner = values.items() if isinstance(values, dict) else ()
    found = [(keys, values)]
    for key, own in enumerate(values) if isinstance(values, list) else inner:
        found += entries(own, (*keys, key))
    return found


def value_at(values: Any, keys: Keys) -> Any:
    for key in keys:
        if isinstance(values, list) and isinstance(key, int) and 0 <= key < len(values):
            values = values[key]
        else:
            values = values.get(key) if isinstance(values, dict) else None
    return values


def put(values: dict, keys: Keys, value: Any) -> None:
    """Set a value, and make the mappings on the way to it."""
    holder: Any = values
    for depth, key in enumerate(keys[:-1], 1):
        if not isinstance(own := value_at(holder, (key,)), dict | list):
            is_file = (
                isinstance(own, str) and own != "synthetic" and keys[0] in ("network", "history")
            )
            holder[key] = {"file": own} if is_file and keys[:depth] != ("history",) else {}
        holder = holder[key]
    holder[keys[-1]] = value


def _is_blank(value: Any) -> bool:
    return not value.text if isinstance(value, Typed) else value in ({}, [])


def settled(draft: Any, saved: Any, keys: Keys = ()) -> Any:
    """Return the study that a draft stands for: without what the edits have left empty."""
    if same(draft, saved):
        return draft
    if isinstance(draft, list):
        kept = (settled(own, _twin(own, saved), (*keys, at)) for at, own in enumerate(draft))
        return [own for own in kept if isinstance(own, dict) or not _is_blank(own)]
    if not isinstance(draft, dict):
        return draft
    found = {}
    for key, own in draft.items():
        before = value_at(saved, (key,)) if isinstance(saved, dict) else None
        own = settled(own, before, (*keys, key))
        if (
            not _is_blank(own)
            or same(own, before)
            or (own == {} and (*keys, key) in MEANT_WHEN_EMPTY)
        ):
            found[key] = own
    is_path_alone = [*found] == ["file"] and isinstance(found["file"], str)
    return found["file"] if is_path_alone and not isinstance(saved, dict) else found


def _twin(entry: Any, saved: Any) -> Any:
    """Return the saved list's equal of an entry, wherever it stood."""
    return next((own for own in saved if same(own, entry)), None) if type(saved) is list else None


def packed(values: Any) -> str:
    """JSON alone would turn a year into text, and a browser would sort such keys."""

    def plain(value: Any) -> Any:
        if isinstance(value, Typed):
            return {"typed": [value.shape, value.text, value.fault]}
        if isinstance(value, dict):
            return {"pairs": [[key, plain(own)] for key, own in value.items()]}
        return list(map(plain, value)) if isinstance(value, list) else value

    return json.dumps(plain(values), default=str)


def unpacked(text: str) -> dict:
    def rich(value: dict) -> Any:
        return Typed(*map(str, value["typed"])) if "typed" in value else dict(value["pairs"])

    return dict(json.loads(text, object_hook=rich))
