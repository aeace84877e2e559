"""What the page can do to a draft. Each edit names its place in the form that was drawn from it."""

from collections.abc import Callable
from typing import Any

from gridfold._base.errors import GridfoldError
from gridfold._config.document import Keys
from gridfold._interface.serve.form import Form, Node, dotted_name, walk
from gridfold._interface.serve.shapes import CONTAINERS, TABLES
from gridfold._interface.serve.uses import nodes_of, series_offered, use_file
from gridfold._interface.serve.values import Typed, put, shown, value_at, value_typed

_FIRST_VALUES: dict[Keys, dict] = {
    ("reliability",): {"lole": 3},
    ("risk",): {"alpha": 0.9, "omega": 0.5},
    ("pathway",): {"years": [Typed("number")]},
}


def _become(form: Form, node: Node, edit: dict) -> None:
    """Give a setting another shape. One value becomes that of each node or year."""
    keys, shape = node["keys"], str(edit["shape"])
    old = value_at(form.values, keys)
    new: Any = Typed(shape)
    one: Any = old if "text" in node and old is not None else None
    if shape == "nodes":
        new = dict.fromkeys(nodes_of(form.values), one) if one is not None else new
    elif shape == "years":
        years = [y for y in value_at(form.values, ("pathway", "years")) or () if type(y) is int]
        new = dict.fromkeys(years, Typed("number") if one is None else one) or new
    elif shape == "choice" and keys[0] == "history":
        new = "synthetic"
    elif old == "synthetic" and shape == "table":
        names = series_offered(form.values) if keys == ("history",) else nodes_of(form.values)
        new = dict.fromkeys(names, old)
    elif shape not in CONTAINERS and node["shape"] in TABLES:
        kept = [own for own in (old.values() if type(old) is dict else ()) if shown(own)]
        is_uniform = len({shown(own) for own in kept}) == 1 and type(kept[0]) in (int, float)
        new = kept[0] if is_uniform and shape == "number" else new
    put(form.values, keys, new)


def _swept_shape(form: Form, name: Any) -> str:
    """A sweep's values are of the kind that their setting has."""
    found = (own for own in walk(form.root) if dotted_name(own["keys"]) == name)
    shape = "text" if name == "name" else next((own["shape"] for own in found), "number")
    return shape if shape in ("number", "flag") else "number" if shape in CONTAINERS else "text"


def _first_entry(form: Form, keys: Keys, kind: str) -> Any:
    if keys[0] in ("lines", "pipelines") and len(keys) == 2:
        return dict(zip(("from", "to"), nodes_of(form.values), strict=False)) or {
            "from": Typed("text")
        }
    if keys[:2] == ("sweep", "grid"):
        blank = Typed(_swept_shape(form, keys[2]))
        return [blank] if len(keys) == 3 else blank
    if keys[:2] == ("sweep", "variants"):
        return {"name": Typed("text")} if len(keys) == 3 else Typed(_swept_shape(form, keys[-1]))
    return {"kind": kind} if kind else Typed("")


def _add(form: Form, node: Node, edit: dict) -> None:
    keys, held = node["keys"], value_at(form.values, node["keys"])
    if node["shape"] == "list":
        held = held if isinstance(held, list) else []
        return put(form.values, keys, [*held, _first_entry(form, (*keys, len(held)), "")])
    name: Any = str(edit.get("name", "")).strip()
    if node["shape"] == "years":
        if not (name.isdecimal() and len(name) <= 4):
            raise GridfoldError("Give the new entry a year, such as 2030.")
        name = int(name)
    if name == "" or (isinstance(held, dict) and name in held):
        raise GridfoldError("Give the new entry a name that is not taken.")
    put(form.values, (*keys, name), _first_entry(form, (*keys, name), str(edit.get("kind") or "")))


def _remove(form: Form, node: Node, _: dict) -> None:
    *way, last = node["keys"]
    holder = value_at(form.values, tuple(way))
    if isinstance(holder, list) or (isinstance(holder, dict) and last in holder):
        del holder[last]


def _switch_on(form: Form, node: Node, _: dict) -> None:
    first = _FIRST_VALUES.get(node["keys"], {})
    put(form.values, node["keys"], {k: [*v] if type(v) is list else v for k, v in first.items()})


_RESHAPING: dict[str, Callable[[Form, Node, dict], None]] = {
    "become": _become,
    "add": _add,
    "remove": _remove,
    "switch on": _switch_on,
    "switch off": _remove,
}


def apply(edit: dict, form: Form) -> None:
    """Change the form's values. After any edit but typing, the form is out of date."""
    if edit["do"] == "use":
        return use_file(form.values, edit)
    keys = tuple(edit["keys"])
    if edit["do"] == "type":
        value = value_typed(str(edit["text"]), str(edit["shape"]), bool(edit.get("is_small")))
        return put(form.values, keys, value)
    node = next((own for own in walk(form.root) if own["keys"] == keys), None)
    if node is None:
        raise GridfoldError("That entry is no longer there. Reload the page.")
    _RESHAPING[edit["do"]](form, node, edit)
