"""Read a study from files, dictionaries and command-line entries."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from gridfold._base.errors import GridfoldError
from gridfold._base.files import StrPath
from gridfold._base.text import read_text
from gridfold._config.base import LocatedText
from gridfold._config.document import MAX_DEPTH, Document, parse
from gridfold._config.explain import explain
from gridfold._config.study import Study

MAX_BYTES = 5_000_000

Source = StrPath | Mapping[str, Any] | Document


def load_study(config: Source | Sequence[Source], overrides: Source | None = None) -> Study:
    """Validate a study. Later sources, and then `overrides`, change what earlier ones say.

    Mappings merge key by key, and `null` takes a key away. Paths start from the folder of the
    file that holds them, or from the working folder in a dictionary.
    """
    documents = read_documents(config, overrides)
    return validated(merged(documents), documents)


def read_documents(
    config: Source | Sequence[Source], overrides: Source | None = None
) -> list[Document]:
    """The arguments of `load_study`, read but not validated."""
    sources: list[Any] = list(config) if isinstance(config, list | tuple) else [config]
    return [read_document(source) for source in [*sources, *([overrides] if overrides else [])]]


def merged(documents: Sequence[Document]) -> dict:
    """The first document's values, with the changes of the others."""
    values = documents[0].values
    for document in documents[1:]:
        values = _merge(values, located(document.values, document.folder, documents[0].folder))
    return values


def validated(values: dict, documents: Sequence[Document]) -> Study:
    """The study of `values`. A fault is reported at its place in `documents`."""
    try:
        return Study.model_validate(values, context={"folder": documents[0].folder})
    except ValidationError as error:
        raise GridfoldError(explain(error, values, documents, Study.model_json_schema())) from None


def read_document(source: Source) -> Document:
    """Read one source of settings, without validating it."""
    if isinstance(source, Document):
        return source
    if isinstance(source, Mapping):
        return Document("config", os.getcwd(), _plain(source))
    path = Path(source).expanduser()
    if not path.is_file():
        problem = "is a folder" if path.is_dir() else "does not exist"
        raise GridfoldError(f"{path} {problem}. Name a study's YAML file, such as config.yaml.")
    if path.stat().st_size > MAX_BYTES:
        raise GridfoldError(f"{path} is over {MAX_BYTES // 10**6} MB. Is it a study's YAML file?")
    document = parse(read_text(path), str(path), str(path.absolute().parent))
    if not isinstance(document.values, dict):
        raise GridfoldError(
            f"{path}: a study is a mapping with keys such as `name`, `nodes` and `technologies`. "
            "`gridfold init DIR` writes one to start from."
        )
    return document


def read_entry(entry: str) -> Document:
    """Read a command-line entry: `name=north`, `solve={gap: 0.01}` or `solve.gap=0.01`."""
    key, equals, text = entry.partition("=")
    if not key or not equals:
        raise GridfoldError(f"--config {entry}: write KEY=VALUE, such as solve.gap=0.01.")
    source = f"--config {key}"
    value = entry_value(text, source)
    for part in reversed(key.split(".")):
        value = {int(part) if part.isdecimal() else part: value}
    return Document(source, os.getcwd(), value)


def entry_value(text: str, source: str) -> Any:
    """The value of a command-line entry: YAML, or a path that only looks like a mapping."""
    if text.startswith("{") and os.path.exists(text):
        return text
    return parse(text, source, ".").values


def _merge(values: Any, changes: Any) -> Any:
    """`values` with `changes` applied. Neither is modified."""
    if not isinstance(changes, dict):
        return changes
    result = dict(values) if isinstance(values, dict) else {}
    for key, change in changes.items():
        if change is None and key in result:
            del result[key]
        else:
            result[key] = _merge(result.get(key), change)
    return result


def _plain(value: Any, depth: int = 0) -> Any:
    """What Python users pass (tuples, ranges, paths, NumPy values) as YAML would give it."""
    if depth > MAX_DEPTH:
        raise GridfoldError(f"config: the settings nest more than {MAX_DEPTH} levels deep.")
    if isinstance(value, Mapping):
        return {_plain(key): _plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item, depth + 1) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value


def located(value: Any, folder: str, usual: str) -> Any:
    """Mark text with its folder where that is not the `usual` one, in case it is a path."""
    if isinstance(value, dict):
        return {key: located(item, folder, usual) for key, item in value.items()}
    if isinstance(value, list):
        return [located(item, folder, usual) for item in value]
    if isinstance(value, str) and folder != usual:
        value = LocatedText(value)
        value.folder = folder
    return value
