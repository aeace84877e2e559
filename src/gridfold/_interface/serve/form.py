"""The form as plain data, made from the schema of the config's own models."""

from collections.abc import Iterator
from typing import Any

import yaml

from gridfold._config.document import Keys
from gridfold._config.study import HIDDEN_BY_NETWORK, Study
from gridfold._config.technologies import KINDS

SCHEMA = Study.model_json_schema()

_USUAL = (
    *("name", "network", "file", "technologies", "demand", "nodes", "lines", "pipelines"),
    *("scenarios", "solve", "from", "to", "capacity", "capital_cost", "marginal_cost"),
    *("efficiency", "max_capacity", "electricity", "hydrogen", "margin", "train", "test", "gap"),
)
"""These come first, in this order. Others that the study sets follow, and the rest are folded."""
_IF_SET = ("network", "nodes")


def _forms(part: dict) -> Iterator[dict]:
    if "$ref" in part:
        yield from _forms(SCHEMA["$defs"][part["$ref"].rpartition("/")[2]])
    elif choices := part.get("anyOf") or part.get("oneOf"):
        for choice in choices:
            yield from _forms(choice)
    elif part.get("type") != "null":
        yield part


def one_line(value: Any) -> str:
    """One line of YAML."""
    if value is None:
        return ""
    text = yaml.safe_dump(
        [value], default_flow_style=True, sort_keys=False, allow_unicode=True, width=10**9
    )
    return text.strip()[1:-1]


def _sections(part: Any) -> list[dict]:
    """The models that `part` may be, if it can be nothing else."""
    forms = list(_forms(part)) if isinstance(part, dict) else []
    return forms if all("properties" in form for form in forms) else []


def _field(part: dict, keys: Keys, value: Any) -> dict[str, Any]:
    forms = list(_forms(part))
    words = [
        form.get("enum") or ([True, False] if form.get("type") == "boolean" else [])
        for form in forms
    ]
    is_text = all(form.get("type") == "string" for form in forms)
    return {
        "keys": keys,
        "text": value if is_text and isinstance(value, str) else one_line(value),
        "is_text": is_text,
        "default": one_line(part.get("default")),
        "choices": [one_line(word) for own in words for word in own] if all(words) else [],
    }


def _section(forms: list[dict], keys: Keys, values: Any) -> dict[str, Any]:
    values = values if isinstance(values, dict) else {}
    kinds = (f for f in forms if f["properties"].get("kind", {}).get("const") == values.get("kind"))
    section = next(kinds, forms[0])
    names = [*section["properties"], *(key for key in values if key not in section["properties"])]
    if not keys and values.get("network") is not None:
        names = [name for name in names if name not in HIDDEN_BY_NETWORK or name in values]
    elif not keys:
        names.append(names.pop(names.index("network")))
    usual = [name for name in _USUAL if name in names and (name in values or name not in _IF_SET)]
    children = []
    for name in dict.fromkeys([*usual, *(name for name in values), *names]):
        part = section["properties"].get(name, {"description": "This key is unknown."})
        child = _node(part, (*keys, name), values.get(name))
        help_text = part.get("description") or child.get("help", "")
        is_usual = name in usual or (bool(keys) and name in values and name != "kind")
        children.append(child | {"help": " ".join(help_text.split()), "is_usual": is_usual})
    return {
        "keys": keys,
        "children": children,
        "help": " ".join(section.get("description", "").split()),
    }


def _node(part: dict, keys: Keys, value: Any) -> dict[str, Any]:
    forms = list(_forms(part))
    sections = [form for form in forms if "properties" in form]
    if sections and (isinstance(value, dict) or (value is None and sections == forms)):
        return _section(sections, keys, value)
    if len(forms) == 1 and isinstance(value, dict | list | None):
        (form,), is_list = forms, forms[0].get("type") == "array"
        inner = form.get("items") or form.get("additionalProperties")
        inner = next(iter(form.get("patternProperties", {}).values()), inner)
        if (models := _sections(inner)) and isinstance(value, (list if is_list else dict) | None):
            entries = value.items() if isinstance(value, dict) else enumerate(value or ())
            children = [
                _section(models, (*keys, key), own) | {"is_usual": True} for key, own in entries
            ]
            kinds = list(KINDS) if len(models) > 1 else []
            return {
                "keys": keys,
                "children": children,
                "adds": "entry" if is_list else "name",
                "kinds": kinds,
            }
    return _field(part, keys, value)


def form_of(values: dict) -> dict[str, Any]:
    """A tree of fields, sections with `children`, and collections that also have `adds`."""
    return _section([SCHEMA], (), values)
