"""The JSON schema and the config reference. `make schema` writes both from the models."""

import json
from pathlib import Path

from gridfold._base.paths import workflow_root
from gridfold._config.study import Study
from gridfold._config.variants import as_text

_INTRODUCTION = """\
# Config reference

<!-- Written by `make schema` from src/gridfold/_config. Change the models, not this page. -->

This page lists every key of a study, which is one YAML file. `gridfold init DIR` writes
a commented one to start from, and
`gridfold check FILE` checks it and its data without solving.

- An unknown key, a repeated key, a wrong type or a value out of range is refused, by file and line.
- Paths start from the folder of the file that holds them.
- Only `true` and `false` are truth values, so `NO` is Norway. `1e6` is a number.
- Nothing comes from the example study: a key that is left out takes the default on this page.
- Later files of `--configfile base.yaml changes.yaml`, and then entries such as
  `--config 'solve={gap: 0.01}'`, change earlier ones key by key. `null` takes a key away.
  `gridfold run` also reads `--config solve.gap=0.01`.
- With `# yaml-language-server: $schema=schema.json` as the first line, an editor completes and
  checks the keys. The schema is `config/schema.json`.
"""

_WORDS = {
    "number": "number",
    "integer": "whole number",
    "string": "text",
    "boolean": "true or false",
}
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}


def generated_files() -> dict[Path, str]:
    """The text that each generated file should hold."""
    schema = {"$schema": "https://json-schema.org/draft/2020-12/schema"} | Study.model_json_schema()
    root = workflow_root()
    return {
        root / "config" / "schema.json": json.dumps(schema, indent=1, ensure_ascii=False) + "\n",
        root / "docs" / "config.md": _Reference(schema).page(),
    }


def _title(section: dict) -> str:
    return section["title"].removesuffix("Settings")


def _one_line(text: str) -> str:
    return " ".join(text.split())


class _Reference:
    """A table for each section, in the order in which the tables before it name them."""

    def __init__(self, schema: dict) -> None:
        self.definitions = schema["$defs"]
        first = ("name", "network", "history", "data", "scenarios")
        properties = dict.fromkeys(first) | schema["properties"]
        self.sections = [schema | {"properties": properties}]

    def page(self) -> str:
        # Writing a table appends the sections that it names.
        return "\n".join([_INTRODUCTION, *(self.table(section) for section in self.sections)])

    def table(self, section: dict) -> str:
        lines = [f"## {_title(section)}", "", _one_line(section.get("description", "")), ""]
        lines += ["| Key | Value | Default | Meaning |", "|---|---|---|---|"]
        for key, field in section["properties"].items():
            default = field.get("default")
            shown = "" if isinstance(default, dict | None) else f"`{as_text(default)}`"
            if key in section.get("required", ()):
                shown = "required"
            # Pydantic leaves out a description that repeats that of the section it names.
            named = self.definitions.get(field.get("$ref", "").rpartition("/")[2], {})
            meaning = _one_line((named | field).get("description", ""))
            cells = [f"`{key}`", self.kind(field), shown, meaning]
            lines.append("| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |")
        return "\n".join(lines) + "\n"

    def kind(self, part: dict) -> str:
        forms = self.forms(part)
        plain = [form for form in forms if not form.startswith("mapping to")]
        if (
            plain
            and len(plain) < len(forms)
            and all(plain[0] in form for form in forms[len(plain) :])
        ):
            return ", ".join(plain) + ", or a mapping of these"
        return ", ".join(forms)

    def forms(self, part: dict | bool) -> list[str]:
        if not isinstance(part, dict):
            return ["any value"]
        if "$ref" in part:
            return self.forms(self.definitions[part["$ref"].rsplit("/", 1)[1]])
        if choices := part.get("anyOf") or part.get("oneOf"):
            return list(dict.fromkeys(form for choice in choices for form in self.forms(choice)))
        if "properties" in part:
            if part not in self.sections:
                self.sections.append(part)
            return [f"[{_title(part)}](#{_title(part).lower()})"]
        if "const" in part or "enum" in part:
            return [f"`{value}`" for value in part.get("enum") or [part["const"]]]
        match part.get("type"):
            case "null":
                return []
            case "array":
                return [f"list of {self.inner(part.get('items', True))}"]
            case "object":
                patterns = part.get("patternProperties", {}).values()
                inner = next(iter(patterns), part.get("additionalProperties", True))
                return [f"mapping to {self.inner(inner)}"]
        bounds = [f" {sign} {part[key]:g}" for key, sign in _BOUNDS.items() if key in part]
        return [_WORDS.get(part.get("type", ""), "any value") + " and".join(bounds)]

    def inner(self, part: dict | bool) -> str:
        forms = self.forms(part)
        return forms[0] if len(forms) == 1 else f"({', '.join(forms)})"


if __name__ == "__main__":
    for path, text in generated_files().items():
        path.write_text(text, encoding="utf-8")
