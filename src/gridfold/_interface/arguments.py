"""The arguments that the Python calls share."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from gridfold._base.errors import GridfoldError
from gridfold._config.alternatives import AlternativesSettings
from gridfold._config.base import Section
from gridfold._config.explain import explain
from gridfold._config.load import read_document
from gridfold._config.solve import SolveSettings


class _NetworkChanges(Section):
    solve: SolveSettings = SolveSettings()
    alternatives: AlternativesSettings | None = None


def require_threads(threads: int) -> int:
    if not isinstance(threads, int) or threads < 1:
        raise GridfoldError(f"threads is {threads!r}. It should be a whole number, at least 1.")
    return threads


def network_settings(changes: Mapping[str, Any]) -> _NetworkChanges:
    document = read_document(changes)
    try:
        return _NetworkChanges.model_validate(document.values)
    except ValidationError as error:
        schema = _NetworkChanges.model_json_schema()
        raise GridfoldError(explain(error, document.values, [document], schema)) from None
