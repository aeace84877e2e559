"""Turn pydantic's findings into sentences that name the file, line, key and value."""

import json
from collections.abc import Iterable, Iterator, Sequence
from difflib import get_close_matches
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from gridfold._config.document import Document, Keys

MAX_SHOWN = 12

_EXPECTED = {
    "float_type": "a number",
    "int_type": "a whole number",
    "string_type": "text",
    "bool_type": "true or false",
    "list_type": "a list",
    "tuple_type": "a list",
    "dict_type": "a mapping",
    "model_type": "a mapping",
    "model_attributes_type": "a mapping",
}
_WRONG_SHAPE = {*_EXPECTED, "literal_error"}


def dotted(keys: Keys, values: Any) -> str:
    """Write the way to a value as users would: `lines[2].capacity`."""
    text = ""
    for key in keys:
        text += f"[{key}]" if isinstance(values, list) else f".{key}"
        values = values[key] if _holds(values, key) else None
    return text.removeprefix(".")


def suggestion(word: object, choices: Iterable[object]) -> str:
    """A sentence that offers the nearest of `choices`, or else lists them."""
    names = {str(choice).lower(): str(choice) for choice in choices}
    if near := get_close_matches(str(word).lower(), names, n=1):
        return f"Did you mean `{names[near[0]]}`?"
    return f"Choose from: {', '.join(names.values())}." if names else ""


def explain(
    error: ValidationError, values: dict, documents: Sequence[Document], schema: dict
) -> str:
    """One line for each fault in `values`, which were merged from `documents`."""
    lines = [line for _, line in faults(error, values, documents, schema)]
    if len(lines) > MAX_SHOWN:
        lines[MAX_SHOWN:] = [f"... and {len(lines) - MAX_SHOWN} more."]
    return "\n".join(lines)


def faults(
    error: ValidationError, values: dict, documents: Sequence[Document], schema: dict
) -> list[tuple[Keys, str]]:
    """The same lines, each with the keys that it is about."""
    findings: dict[Keys, list[ErrorDetails]] = {}
    for finding in error.errors(include_url=False):
        findings.setdefault(_keys_of(finding, values), []).append(finding)

    sentences = {}
    for keys, found in findings.items():
        # Each form that a value may take reports on its own. The form that fits says most.
        specific = [finding for finding in found if finding["type"] not in _WRONG_SHAPE]
        fitted = any(other[: len(keys)] == keys and other != keys for other in findings)
        if specific or not fitted:
            sentences[keys] = _sentence(specific[:1] or found, keys, values, schema)

    lines = []
    for keys, sentence in sentences.items():
        if findings[keys][0]["type"] == "missing" and _was_misspelt(keys, sentences):
            continue
        name = dotted(keys, values)
        located = keys or _keys_named(sentence, values)
        line = f"{place(located, documents)}: {name + ': ' if name else ''}{sentence}"
        lines.append((located, line))
    return lines


def _holds(values: Any, key: Any) -> bool:
    if isinstance(values, list):
        return isinstance(key, int) and 0 <= key < len(values)
    return isinstance(values, dict) and key in values


def _keys_of(finding: ErrorDetails, values: Any) -> Keys:
    """Drop the names of union members, which pydantic mixes into a location."""
    keys = []
    for key in finding["loc"]:
        if _holds(values, key):
            keys.append(key)
            values = values[key]
    if finding["type"] == "missing":
        keys.append(finding["loc"][-1])
    return tuple(keys)


def _keys_named(sentence: str, values: Any) -> Keys:
    """A check across sections starts its sentence with the key at fault, which has a line."""
    keys = []
    for part in sentence.split(" ")[0].strip("`:").replace("[", ".").replace("]", "").split("."):
        key = int(part) if part.isdecimal() and not _holds(values, part) else part
        if not _holds(values, key):
            break
        keys.append(key)
        values = values[key]
    return tuple(keys)


def place(keys: Keys, documents: Sequence[Document]) -> str:
    """The file and line of the last document that sets `keys`, or comes nearest."""
    for length in range(len(keys), 0, -1):
        for document in reversed(documents):
            values = document.values
            for key in keys[:length]:
                if not _holds(values, key):
                    break
                values = values[key]
            else:
                line = document.lines.get(keys[:length])
                return f"{document.source}, line {line}" if line else document.source
    return documents[0].source


def _was_misspelt(keys: Keys, sentences: dict[Keys, str]) -> bool:
    hint = f"Did you mean `{keys[-1]}`?"
    return any(other[:-1] == keys[:-1] and hint in text for other, text in sentences.items())


def _shown(value: Any) -> str:
    try:
        text = json.dumps(value, ensure_ascii=False, default=str)
    except (TypeError, ValueError):
        text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def _sentence(found: list[ErrorDetails], keys: Keys, values: dict, schema: dict) -> str:
    first = found[0]
    kind, value, context = first["type"], first["input"], first.get("ctx", {})
    if kind == "extra_forbidden":
        return f"unknown key. {suggestion(keys[-1], _known_keys(schema, keys[:-1], values))}"
    if kind == "missing":
        return "this key is required."
    if kind in ("value_error", "assertion_error"):
        return str(context["error"])
    if kind not in _WRONG_SHAPE:
        return f"got {_shown(value)}. {first['msg'].replace('Input', 'It', 1).rstrip('.')}."
    expected = dict.fromkeys(_EXPECTED.get(f["type"]) or f["ctx"]["expected"] for f in found)
    subject = "The key" if first["loc"][-1:] == ("[key]",) else "It"
    hint = ""
    if "text" in expected and isinstance(value, bool | int | float):
        hint = " Put it in quotes to make it text."
    return f"got {_shown(value)}. {subject} should be {' or '.join(expected)}.{hint}"


def _forms(schema: dict, part: Any, value: Any) -> Iterator[dict]:
    """The plain schemas that `value` may take where `part` describes it."""
    if not isinstance(part, dict):
        return
    if "$ref" in part:
        yield from _forms(schema, schema["$defs"][part["$ref"].rsplit("/", 1)[1]], value)
    elif choices := part.get("anyOf") or part.get("oneOf"):
        if (tags := part.get("discriminator")) and isinstance(value, dict):
            tagged = tags["mapping"].get(str(value.get(tags["propertyName"])))
            choices = [{"$ref": tagged}] if isinstance(tagged, str) else choices
        for choice in choices:
            yield from _forms(schema, choice, value)
    else:
        yield part


def _known_keys(schema: dict, keys: Keys, values: Any) -> list[str]:
    forms = [schema]
    for key in keys:
        values = values[key]
        parts = [
            form.get("properties", {}).get(key)
            or form.get("items")
            or next(iter(form.get("patternProperties", {}).values()), None)
            or form.get("additionalProperties")
            for form in forms
        ]
        forms = [form for part in parts for form in _forms(schema, part, values)]
    return [name for form in forms for name in form.get("properties", {})]
