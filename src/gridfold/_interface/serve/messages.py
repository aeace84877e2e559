"""Put each of `gridfold check`'s faults beside its field, with no word of files and lines."""

import re
from collections.abc import Iterable

from gridfold._config.document import Keys
from gridfold._interface.serve.form import Form, dotted_name, walk
from gridfold._interface.serve.values import entries, value_at

Fault = tuple[Keys, str]


def _new_node_named(form: Form, text: str) -> Keys:
    """A node that the data do not cover is a fault of the field in which it was added."""
    before = value_at(form.saved, ("nodes",)) or ()
    for keys, node in entries(form.values.get("nodes"), ("nodes",)):
        if (
            isinstance(node, str)
            and node not in before
            and re.search(rf"\b{re.escape(node)}\b", text)
        ):
            return keys
    return ()


def at_fields(found: Iterable[Fault], form: Form, source: str) -> list[Fault]:
    """A message names its setting by its keys, or starts with the setting's dotted name."""
    fields = {dotted_name(node["keys"]): node["keys"] for node in walk(form.root)}
    placed = []
    for keys, text in found:
        text = re.sub(rf"(?m)^{re.escape(source)}(, line \d+)?: ", "", text).replace("`", "")
        if not keys:
            keys = _new_node_named(form, text)
        while named := re.match(r"([^:\n]+): ", text):
            name = re.sub(r"\[(\d+)\]", r".\1", named[1])
            if name not in fields and name != dotted_name(keys):
                break
            keys = (
                fields[name] if name in fields and keys[:1] != ("nodes",) else keys or fields[name]
            )
            text = text[named.end() :]
        if not keys and (named := re.search(r"\bnetwork\.adjustments\.[^:]+|^history\.\w+", text)):
            keys = fields.get(named[0], tuple(named[0].split(".")))
        text = text.replace("this key is required", "this needs a value").replace(
            "unknown key", "unknown setting"
        )
        # A section's own check starts its sentence with the setting at fault.
        keys = fields.get(dotted_name((*keys, text.split(" ")[0])), keys)
        placed.append((keys, text[:1].upper() + text[1:]))
    return placed
