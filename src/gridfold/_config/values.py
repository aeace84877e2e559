"""Values that may differ by node and by year."""

import re
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar, get_args, get_origin

from pydantic import ConfigDict, Field, GetCoreSchemaHandler, TypeAdapter
from pydantic_core import CoreSchema, core_schema

from gridfold._config.base import NonNegative

T = TypeVar("T")

_STRICT = ConfigDict(strict=True, allow_inf_nan=False)
_adapters: dict[Any, TypeAdapter[Any]] = {}


def is_year(key: object) -> bool:
    """Whether a mapping's key is a year. JSON can only write one as text."""
    return type(key) is int or (isinstance(key, str) and bool(re.fullmatch(r"[12]\d{3}", key)))


def _shape(member: Any) -> str:
    if get_origin(member) is Annotated:
        member = get_args(member)[0]
    if get_origin(member) is dict:
        return "years" if get_args(member)[0] is int else "nodes"
    return "text" if member is str else "number"


@dataclass(frozen=True)
class OneShape:
    """Check a value only against the member of a union whose shape it has.

    An error then names one key, where pydantic would list a fault for each member.
    """

    def __get_pydantic_core_schema__(self, union: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        members = {_shape(member): member for member in get_args(union)}

        def validate(value: Any, _: Any, info: core_schema.ValidationInfo) -> Any:
            shape = "text" if isinstance(value, str) else "number"
            if isinstance(value, dict):
                shape = "nodes" if "nodes" in members else "years"
                if value and all(map(is_year, value)):
                    shape, value = "years", {int(year): entry for year, entry in value.items()}
            member = members.get(shape, get_args(union)[0])
            if member not in _adapters:
                _adapters[member] = TypeAdapter(member, config=_STRICT)
            return _adapters[member].validate_python(value, context=info.context)

        return core_schema.with_info_wrap_validator_function(validate, handler(union))


ByYear = Annotated[T | dict[int, T], OneShape()]
"""One value, or a mapping by year."""

ByNode = Annotated[T | dict[int, T] | dict[str, ByYear[T]], OneShape()]
"""One value, a mapping by year, or a mapping by node to either."""

Name = Annotated[str, Field(min_length=1)]

Hourly = Annotated[NonNegative | Name, OneShape()]
"""A number for all hours, or the name of a history series."""


def at_node(value: Any, node: str | None) -> Any:
    """One node's entry, which may still be a mapping by year. None if the node is left out."""
    if isinstance(value, dict) and not any(type(key) is int for key in value):
        return value.get(node)
    return value


def lookup(value: Any, node: str | None, year: int | None, default: Any = None) -> Any:
    """A setting's value at a node in a year, or `default` where it is left out.

    A year that is not listed, which can only be an existing plant's year of building, takes the
    last listed year before it, or else the first.
    """
    value = at_node(value, node)
    if isinstance(value, dict):
        earlier = [listed for listed in value if year is not None and listed <= year]
        value = value[max(earlier) if earlier else min(value)] if value else None
    return default if value is None else value
