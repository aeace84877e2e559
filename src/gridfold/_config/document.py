"""YAML text as plain values, with the place where each key stands."""

import re
from dataclasses import dataclass, field
from typing import Any, ClassVar

import yaml

from gridfold._base.errors import GridfoldError

MAX_DEPTH = 20
MAX_VALUES = 500_000

Keys = tuple[Any, ...]
"""The way to a value: mapping keys and list positions."""

_MERGE = "tag:yaml.org,2002:merge"
_BRACE_IN_PATH = re.compile(r"/\{|\}[/.]")
_SCALARS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(0|[1-9][0-9_]*)",
    "float": r"[-+]?((\d[\d_]*\.\d*|\.\d+)([eE][-+]?\d+)?|\d+[eE][-+]?\d+|\.(inf|Inf|INF|nan|NaN))",
    "merge": "<<",
}


class _Loader(yaml.SafeLoader):
    """Close to YAML 1.2: `NO`, `off`, `010` and dates are text, and `1e6` is a number."""

    yaml_implicit_resolvers: ClassVar[dict] = {}  # type: ignore[misc]


for _kind, _pattern in _SCALARS.items():
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_kind}", re.compile(f"({_pattern})$"), None)


@dataclass
class Document:
    """One source of settings: a file, a command-line entry or a dictionary."""

    source: str
    folder: str
    """Where its relative paths start."""
    values: Any
    lines: dict[Keys, int] = field(default_factory=dict)


def parse(text: str, source: str, folder: str) -> Document:
    """Read YAML or JSON. Refuse repeated keys, and nesting or aliases beyond the limits."""
    document = Document(source, folder, None)
    count = 0

    def refuse(node: yaml.Node, problem: str) -> GridfoldError:
        return GridfoldError(f"{source}, line {node.start_mark.line + 1}: {problem}")

    def mapping(node: yaml.MappingNode, keys: Keys, depth: int) -> dict:
        inherited: dict = {}
        own: dict = {}
        for key_node, value_node in node.value:
            if key_node.tag == _MERGE:
                merged = build(value_node, keys, depth + 1)
                for parent in reversed(merged) if isinstance(merged, list) else [merged]:
                    if not isinstance(parent, dict):
                        raise refuse(key_node, "`<<` takes a mapping, or a list of mappings.")
                    inherited |= parent
                continue
            if not isinstance(key_node, yaml.ScalarNode):
                raise refuse(key_node, "a key must be a name or a year, not a list or a mapping.")
            key = loader.construct_object(key_node)
            if key in own:
                first = document.lines[(*keys, key)]
                raise refuse(key_node, f"the key `{key}` is already on line {first}. Keep one.")
            document.lines[(*keys, key)] = key_node.start_mark.line + 1
            own[key] = build(value_node, (*keys, key), depth + 1)
        return inherited | own

    def build(node: yaml.Node, keys: Keys, depth: int) -> Any:
        nonlocal count
        count += 1
        if depth > MAX_DEPTH:
            raise refuse(node, f"the settings nest more than {MAX_DEPTH} levels deep.")
        if count > MAX_VALUES:
            raise refuse(node, f"the settings hold more than {MAX_VALUES:,} values.")
        document.lines.setdefault(keys, node.start_mark.line + 1)
        if isinstance(node, yaml.MappingNode):
            return mapping(node, keys, depth)
        if isinstance(node, yaml.SequenceNode):
            return [build(item, (*keys, i), depth + 1) for i, item in enumerate(node.value)]
        try:
            return loader.construct_object(node)
        except (ValueError, KeyError):
            raise refuse(node, f"cannot read the value `{node.value[:40]}`.") from None

    try:
        loader = _Loader(text)
        root = loader.get_single_node()
        document.values = None if root is None else build(root, (), 0)
    except RecursionError:
        raise GridfoldError(
            f"{source}: the settings nest more than {MAX_DEPTH} levels deep."
        ) from None
    except yaml.MarkedYAMLError as error:
        raise GridfoldError(_syntax_fault(source, error)) from None
    except yaml.YAMLError as error:
        raise GridfoldError(f"{source}: not valid YAML: {str(error).splitlines()[0]}.") from None
    return document


def _syntax_fault(source: str, error: yaml.MarkedYAMLError) -> str:
    mark = error.problem_mark or error.context_mark
    place = f"{source}, line {mark.line + 1}" if mark else source
    context = ""
    if error.context and error.context_mark:
        context = f" ({error.context} from line {error.context_mark.line + 1})"
    advice = "Indent with spaces, close each bracket, and put a space after each colon."
    if mark and _BRACE_IN_PATH.search(mark.get_snippet() or ""):
        advice = "Put a path with braces in quotes."
    return f"{place}: not valid YAML: {error.problem}{context}. {advice}"
