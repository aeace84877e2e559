"""The form as plain data, made from the config's own models and a draft of the study."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pydantic_core import PydanticUndefined

from gridfold._config.document import Keys
from gridfold._config.study import REPLACED_BY_NETWORK, WEATHER_KEYS, Study
from gridfold._config.technologies import KINDS
from gridfold._interface.serve.merging import identity
from gridfold._interface.serve.shapes import CONTAINERS, Shape, fields_of, shape_for, shapes_of
from gridfold._interface.serve.uses import series_offered
from gridfold._interface.serve.values import Typed, entries, shown, value_at

Node = dict[str, Any]
"""A field, or a group of `children`. page/form.js draws it."""

LOCKED = {
    "extra_functionality": "names code to run",
    "url": "makes a request to the internet",
    "options": "can make a solver write files",
}
"""The keys that only an editor may set."""
_USUAL = (
    *("name", "network", "file", "years", "adjustments", "technologies", "demand", "nodes"),
    *("lines", "pipelines", "scenarios", "solve", "from", "to", "capacity", "kind", "profile"),
    *("capital_cost", "marginal_cost", "efficiency", "max_capacity", "electricity", "hydrogen"),
    *("margin", "source", "train", "test", "gap", "reliability", "sweep", "grid", "lole"),
)
"""These come first, in this order. Others that the study sets follow, and the rest are folded."""
_IF_SET = "nodes", "years", "file"
_LABELS = {"co2": "CO2", "lole": "LOLE, hours a year", "lat": "Latitude", "lon": "Longitude"}
_SHAPE_LABELS = {
    **{"number": "A number", "series": "A series", "nodes": "By node", "years": "By year"},
    **{"text": "Text", "flag": "Yes or no", "list": "A list", "table": "By name"},
    **{"section": "One file", "file": "One file", "choice": "A named choice"},
}
_HISTORY_LABELS = {"choice": "The stand-in", "list": "Several files", "table": "By node"}


def spoken(key: Any) -> str:
    text = _LABELS.get(key) or str(key).replace("_", " ")
    return text[:1].upper() + text[1:]


def walk(node: Node) -> Iterator[Node]:
    yield node
    for child in node.get("children", ()):
        yield from walk(child)


def dotted_name(keys: Keys) -> str:
    return ".".join(map(str, keys))


@dataclass
class Form:
    values: dict
    saved: dict
    """What the saved study sets is in view, and stays where it is while it is edited."""
    files: Sequence[str] = ()
    adjustable: Sequence[tuple[Keys, str, str, str]] = ()
    """What `network_facts` offers to change in the study's network."""

    @cached_property
    def root(self) -> Node:
        root = self._node(Study, (), self.values)
        settings = [
            dotted_name(node["keys"])
            for node in walk(root)
            if "children" not in node and node["keys"][0] not in ("name", "sweep")
            if not node["is_locked"]
        ]
        for node in walk(root):
            if node["keys"][:1] == ("sweep",) and node.get("adds", {}).get("name") == "text":
                node["adds"]["hints"] = ["name"] * (node["keys"][1] == "variants") + settings
        return root

    def _names(self, key: str) -> list[str]:
        given = self.values.get(key)
        return list(filter(None, map(shown, given))) if isinstance(given, dict | list) else []

    def _choices(self, shape: Shape, keys: Keys) -> list[str] | None:
        owner = keys[-2] if isinstance(keys[-1], int) else None
        if shape.name in ("choice", "flag"):
            return list(shape.inner or ("yes", "no"))
        if shape.name in ("series", "file"):
            return list(self.files) if shape.name == "file" else series_offered(self.values)
        if keys[-1] in ("from", "to") or (
            len(keys) > 2 and (owner == "nodes" or keys[0] == "countries")
        ):
            return self._names("nodes")
        return self._names("technologies") if owner == "technologies" else None

    def _node(self, annotation: Any, keys: Keys, value: Any, label: str = "") -> Node:
        shapes = shapes_of(annotation)
        if isinstance(value, Typed):
            shape = shapes.get(value.shape) or shape_for(None, shapes)
        else:
            shape = shape_for(value, shapes)
        if "pathway" not in self.values and "existing" not in keys and len(shapes) > 1:
            shapes.pop("years", None)
        labels = _SHAPE_LABELS | (_HISTORY_LABELS if keys[:1] == ("history",) else {})
        labels |= {"table": "By series"} if keys == ("history",) else {}
        offered = [[name, labels[name]] for name in {**shapes, shape.name: shape}]
        node = {
            "keys": keys,
            "label": label,
            "shape": shape.name,
            "shapes": offered if len(offered) > 1 else [],
            "is_locked": any(key in LOCKED for key in keys),
        }
        if shape.name == "section":
            return node | self._section(shape, keys, value)
        if shape.name in CONTAINERS:
            return node | self._collection(shape, keys, value)
        return node | {
            "text": shown(value),
            "is_small": shape.is_small,
            "choices": self._choices(shape, keys),
        }

    def _top_keys(self, names: list[str]) -> list[str]:
        """A study has either a network or a system of its own."""
        hidden = {"network"}
        if (network := self.values.get("network")) is not None:
            hidden = {*REPLACED_BY_NETWORK, *WEATHER_KEYS}
            hidden -= {*WEATHER_KEYS} if value_at(network, ("profiles",)) else set()
            hidden -= {"scenarios"} if value_at(network, ("years",)) else set()
        return [name for name in names if name not in hidden or name in self.values]

    def _section(self, shape: Shape, keys: Keys, value: Any) -> Node:
        given = {"file": value} if isinstance(value, str) else value
        given = given if isinstance(given, dict) else {}
        has_kinds = len(shape.inner) > 1
        model = KINDS.get(shown(given.get("kind")), shape.inner[0]) if has_kinds else shape.inner[0]
        fields, saved = fields_of(model), value_at(self.saved, keys)
        names = list(dict.fromkeys([*fields, *given]))
        names = names if keys else self._top_keys(names)
        if keys == ("demand",) and "network" in self.values:
            names = [name for name in names if name == "margin" or name in given]
        usual = [n for n in _USUAL if n in names and (n in given or n not in _IF_SET or not keys)]
        usual += [name for name in names if name in fields and fields[name].is_required()]
        usual += [name for name in names if name not in fields]
        usual += [n for n in saved if n in names] if keys and isinstance(saved, dict) else []
        children = []
        for name in dict.fromkeys([*usual, *names]):
            child = self._setting(fields.get(name), (*keys, name), given.get(name))
            if name == "kind" and has_kinds:
                child |= {"choices": list(KINDS), "help": " ".join((model.__doc__ or "").split())}
            children.append(child | {"is_usual": name in usual})
        return {"children": children}

    def _setting(self, field: Any, keys: Keys, value: Any) -> Node:
        if field is None:
            node = self._node(Any, keys, value, spoken(keys[-1]))
            return node | {"help": "This setting is unknown here.", "is_removable": True}
        if keys == ("network", "adjustments"):
            return self._adjustments(keys, value)
        node = self._node(field.rebuild_annotation(), keys, value, spoken(keys[-1]))
        node["help"] = " ".join((field.description or "").replace("`", "").split())
        if node["shape"] != "section":
            has_default = field.default is not PydanticUndefined
            return node | {"default": shown(field.default) if has_default else ""}
        if field.default is None or keys == ("compare",):
            node["is_on"] = value is not None
            node["children"] = node["children"] if node["is_on"] else []
        return node

    def _adder(self, shape: Shape, keys: Keys, taken: Any) -> Node:
        if shape.name == "list":
            return {}
        choices = None
        if keys == ("coordinates",) or (keys[0] == "history" and len(keys) == 2):
            choices = self._names("nodes") or None
        inner = shapes_of(shape.inner).get("section")
        return {
            "name": "year" if shape.name == "years" else "text",
            "choices": choices and [name for name in choices if name not in taken],
            "kinds": list(KINDS) if inner and len(inner.inner) > 1 else [],
        }

    def _collection(self, shape: Shape, keys: Keys, value: Any) -> Node:
        given = dict(enumerate(value)) if isinstance(value, list) else value
        given = given if isinstance(given, dict) else {}
        if shape.name == "nodes":
            has_regions = keys[0] in ("renewable_target", "shared_limits")
            rows = [*self._names("nodes"), *(self._names("countries") if has_regions else ())]
            children = [
                self._node(shape.inner, (*keys, key), given.get(key), str(key))
                for key in dict.fromkeys([*rows, *given])
            ]
            return {
                "children": [one | {"is_removable": one["label"] not in rows} for one in children]
            }
        children = []
        for key, own in given.items():
            label = str(key)
            if shape.name == "list":
                label = (isinstance(own, dict) and identity(own)) or f"{spoken(keys[-1])} {key + 1}"
            children.append(
                self._node(shape.inner, (*keys, key), own, label) | {"is_removable": True}
            )
        return {"children": children, "adds": self._adder(shape, keys, given)}

    def _adjustments(self, keys: Keys, value: Any) -> Node:
        """Group by carrier what can be changed, and what the study changes already."""
        offered = {(*keys, *own): words for own, *words in self.adjustable}
        for own, _ in entries(value, keys):
            if len(own) == len(keys) + 4 and own not in offered:
                kind, component, name, attribute = own[len(keys) :]
                label = f"{attribute}: {'factor' if kind == 'factor' else 'new value'}"
                offered[own] = [f"{name} ({component})", label, ""]
        groups: dict[str, list[Node]] = {}
        for own, (title, label, now) in offered.items():
            given, is_factor = value_at(self.values, own), own[len(keys)] == "factor"
            node = self._node(bool if isinstance(given, bool) else float, own, given, label)
            node |= {"help": now, "default": "1" * is_factor, "is_small": is_factor}
            groups.setdefault(title, []).append(node)
        plain = {"shape": "section", "shapes": [], "is_locked": False}
        children = [
            plain | {"keys": (*keys, title), "label": title, "children": own, "is_row": True}
            for title, own in groups.items()
        ]
        text = "A factor of 0.8 makes a cost a fifth lower. The network's file stays as it is."
        text = text if children else "No cost or cap could be read. Preview the file under Data."
        return plain | {"keys": keys, "label": "Costs and caps", "help": text, "children": children}
