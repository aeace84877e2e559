"""List what a release offers its users. Each `interface.json` holds these lists for a release."""

import inspect
import io
import json
import re
from contextlib import redirect_stdout, suppress

import pandas as pd
import xarray as xr

import gridfold
import gridfold.theory
from gridfold._config.study import Study
from gridfold._interface.cli import main

NETWORK_RESULTS = re.compile(
    r"_(node|to_node|technology|kind|planner_unit|planner_factor|[pe]_nom_opt)$"
    r"|_t_(p|p0|p1|e|state_of_charge|hot|started|marginal_price)$"
)
"""What the manual names in network.nc. The rest of that file is PyPSA's to decide."""


def config_keys():
    """Dotted keys, and `key=word` for each word to choose from. `*` is a name or a position."""
    schema = Study.model_json_schema()

    def walk(node, key):
        if not isinstance(node, dict):
            return
        if "$ref" in node:
            yield from walk(schema["$defs"][node["$ref"].rpartition("/")[2]], key)
        for form in (*node.get("anyOf", ()), *node.get("oneOf", ()), *node.get("allOf", ())):
            yield from walk(form, key)
        for word in node.get("enum", [node["const"]] if "const" in node else []):
            yield f"{key}={word}"
        properties = node.get("properties", {})
        if kind := properties.get("kind", {}).get("const"):
            key = f"{key}({kind})"
        for name, child in properties.items():
            yield f"{key}.{name}"
            yield from walk(child, f"{key}.{name}")
        entries = (node.get("additionalProperties"), node.get("items"))
        for child in (*entries, *node.get("patternProperties", {}).values()):
            yield from walk(child, f"{key}.*")

    return sorted({key.removeprefix(".") for key in walk(schema, "")})


def flags(command):
    """Those that `gridfold COMMAND --help` lists."""
    with redirect_stdout(io.StringIO()) as text, suppress(SystemExit):
        main([*command.split()[1:], "--help"])
    entries = re.findall(r"^  (-.*?)(?:  |$)", text.getvalue(), re.MULTILINE)
    return sorted({flag for entry in entries for flag in re.findall(r"(?<!\S)-[\w-]+", entry)})


def python_names():
    """Each public name, with the function or class that it stands for, or else None."""
    found = {}
    for module in (gridfold, gridfold.theory):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = value if callable(value) else None
            if inspect.isclass(value):
                members = {*dir(value), *getattr(value, "__dataclass_fields__", ())}
                for member in members - {*dir(Exception)}:
                    if not member.startswith("_"):
                        method = getattr(value, member, None)
                        found[f"{path}.{member}"] = method if inspect.isfunction(method) else None
    return found


def arguments(function):
    """The public arguments that may go by position, that may go by name, and that are required."""
    if function is None or (inspect.isclass(function) and issubclass(function, Exception)):
        return None
    every = [p for p in inspect.signature(function).parameters.values() if p.name[0] != "_"]
    named = [p for p in every if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    return {
        "by_position": [p.name for p in named if p.kind is not p.KEYWORD_ONLY],
        "by_name": [p.name for p in named if p.kind is not p.POSITIONAL_ONLY],
        "required": [p.name for p in named if p.default is p.empty],
    }


def _dotted(values, prefix=""):
    for key, value in values.items():
        yield f"{prefix}{key}"
        # Which packages a release depends on is no promise.
        if isinstance(value, dict) and key != "versions":
            yield from _dotted(value, f"{prefix}{key}.")


def names_in(file):
    """The columns, keys or variables of a result. A picture or a page has none."""
    if file.suffix == ".csv":
        return list(pd.read_csv(file, nrows=0))
    if file.suffix == ".json":
        return list(_dotted(json.loads(file.read_text())))
    if file.suffix == ".nc":
        names = list(xr.load_dataset(file).variables)
        return list(filter(NETWORK_RESULTS.search, names)) if file.stem == "network" else names
    return []
