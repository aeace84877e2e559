"""The shapes that a setting may take, read off the types of the config's own models."""

from collections.abc import Iterator
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from pydantic import BaseModel

from gridfold._config.base import ConfigPath
from gridfold._config.values import OneShape

TABLES = "nodes", "years", "table"
"""The shapes of a mapping: by node, by year, or by any other name."""
CONTAINERS = *TABLES, "list", "section"
_ANY = float | str | bool | list[Any] | dict[str, Any]
_PATH_MARK = get_args(ConfigPath)[-1]


class Shape(NamedTuple):
    name: str
    """One of `CONTAINERS`, or `number`, `text`, `series`, `file`, `choice` or `flag`."""
    inner: Any = None
    """The type of a container's entries, a section's models, or the words of a choice."""
    is_small: bool = False
    """Whether a number is always below 1000, so that a point in it is surely a decimal point."""


def _is_small(marks: tuple) -> bool:
    marks = (*marks, *(own for mark in marks for own in getattr(mark, "metadata", ())))
    limits = (getattr(mark, key, None) for mark in marks for key in ("le", "lt"))
    return any(limit is not None and limit <= 1000 for limit in limits)


def _shapes(annotation: Any, marks: tuple) -> Iterator[Shape]:
    origin, parts = get_origin(annotation), get_args(annotation)
    is_by_node = any(isinstance(mark, OneShape) for mark in marks)
    if annotation is Any:
        yield from _shapes(_ANY, ())
    elif origin is Annotated:
        yield from _shapes(parts[0], (*marks, *parts[1:]))
    elif origin in (Union, UnionType):
        for part in parts:
            yield from _shapes(part, marks)
    elif origin is Literal:
        yield Shape("choice", parts)
    elif origin is list:
        yield Shape("list", parts[0])
    elif origin is dict:
        has_years = next(_shapes(parts[0], ())).name == "number"
        yield Shape("years" if has_years else "nodes" if is_by_node else "table", parts[1])
    elif annotation is bool:
        yield Shape("flag")
    elif annotation in (int, float):
        yield Shape("number", is_small=_is_small(marks))
    elif annotation is str:
        yield Shape("file" if _PATH_MARK in marks else "series" if is_by_node else "text")
    elif annotation is not NoneType:
        yield Shape("section", (annotation,))


def shapes_of(annotation: Any) -> dict[str, Shape]:
    """By name, the usual one first. A file's path is short for a section that has only `file`."""
    found: dict[str, Shape] = {}
    for shape in _shapes(annotation, ()):
        if shape.name == "section" and "section" in found:
            shape = Shape("section", (*found["section"].inner, *shape.inner))
        found[shape.name] = shape
    if "section" in found and "file" in fields_of(found["section"].inner[0]):
        return {name: shape for name, shape in found.items() if name not in ("text", "file")}
    return found


def fields_of(model: type[BaseModel]) -> dict[str, Any]:
    """By the key that a study's file has."""
    return {field.alias or name: field for name, field in model.model_fields.items()}


def shape_for(value: Any, shapes: dict[str, Shape]) -> Shape:
    """Return the shape that a value has. One that fits none is shown as what it is."""
    names: tuple[str, ...] = ()
    if isinstance(value, dict):
        keys = fields_of(shapes["section"].inner[0]) if "section" in shapes else {}
        has_years = bool(value) and all(type(key) is int for key in value)
        names = ("years",) * has_years + ("section",) * bool(value.keys() & keys)
        names += "nodes", "table", "section", "years"
    elif isinstance(value, list):
        names = ("list",)
    elif isinstance(value, bool):
        names = ("flag",)
    elif isinstance(value, int | float):
        names = "number", "text", "series"
    elif isinstance(value, str):
        is_word = "choice" in shapes and value in shapes["choice"].inner
        names = ("choice",) * is_word + ("series", "file", "text", "section", "choice", "number")
    fitting = next((shapes[name] for name in names if name in shapes), None)
    if fitting is None and value is not None:
        return shape_for(value if names else str(value), shapes_of(Any))
    return fitting or next(iter(shapes.values()))
