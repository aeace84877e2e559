"""The schema and the reference follow the models, and the examples follow the schema."""

import json

import jsonschema
import pytest

from gridfold._base.paths import workflow_root
from gridfold._config.load import load_study, read_document
from gridfold._config.schema import generated_files
from gridfold._config.study import Study

CONFIG = workflow_root() / "config"


def test_generated_files_are_current():
    stale = [p.name for p, text in generated_files().items() if p.read_text("utf-8") != text]
    assert not stale, "run `make schema`"


def test_every_key_is_described():
    schema = Study.model_json_schema()
    bare = [
        f"{section['title']}.{key}"
        for section in (schema, *schema["$defs"].values())
        for key, field in section.get("properties", {}).items()
        if not field.keys() & {"description", "const", "$ref"}
    ]
    assert bare == []


@pytest.mark.parametrize("example", sorted(CONFIG.glob("*.yaml")), ids=lambda path: path.name)
def test_examples_pass_the_models_and_the_schema(example):
    load_study(example)
    validator = jsonschema.Draft202012Validator(json.loads((CONFIG / "schema.json").read_bytes()))
    values = json.loads(json.dumps(read_document(example).values))
    validator.validate(values)
    assert not validator.is_valid(values | {"solve": {"gapp": 0.1}})
