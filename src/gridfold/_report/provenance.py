"""The settings, versions and seeds behind a result."""

import json
import platform
from collections.abc import Iterator
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import yaml
from pydantic import BaseModel

from gridfold._base.files import FORMAT_VERSION, StrPath, atomic
from gridfold._base.version import __version__
from gridfold._config.study import REPLACED_BY_NETWORK, WEATHER_KEYS, Study

_PACKAGES = (
    *("snakemake", "pypsa", "linopy", "highspy", "piqp"),
    *("numpy", "scipy", "pandas", "xarray", "statsmodels"),
)


def _plain(value: Any) -> Any:
    """With every default filled in, but without the optional settings that are not in use."""
    if isinstance(value, BaseModel):
        return {
            field.alias or key: _plain(getattr(value, key))
            for key, field in type(value).model_fields.items()
            if not (getattr(value, key) is None and field.default is None)
        }
    if isinstance(value, dict):
        return {_plain(key): _plain(one) for key, one in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(one) for one in value]
    return str(value) if isinstance(value, str) else value


def resolved(study: Study) -> dict[str, Any]:
    """The study as a config that gives the same study again."""
    settings = _plain(study)
    unused = set(REPLACED_BY_NETWORK) if study.network else set()
    if own := study.network_settings:
        unused |= (
            set() if own.profiles else {*WEATHER_KEYS} - ({"scenarios"} if own.years else set())
        )
        unused |= set() if study.demand.margin else {"demand"}
    # To name this section is to ask for its target.
    unused |= {"compare"} - study.model_fields_set
    return {"name": study.name} | {key: v for key, v in settings.items() if key not in unused}


def as_yaml(settings: dict[str, Any]) -> str:
    return yaml.safe_dump(settings, sort_keys=False, allow_unicode=True, default_flow_style=None)


def _seeds(settings: dict[Any, Any], path: str = "") -> Iterator[tuple[str, int]]:
    for key, value in settings.items():
        if isinstance(value, dict):
            yield from _seeds(value, f"{path}{key}.")
        elif key == "seed":
            yield f"{path}{key}", value


def _installed(package: str) -> str | None:
    try:
        return version(package)
    except PackageNotFoundError:
        return None


def provenance(settings: dict[str, Any]) -> dict[str, Any]:
    versions = {"gridfold": __version__, "python": platform.python_version()}
    return {
        "format_version": FORMAT_VERSION,
        "versions": versions | {package: _installed(package) for package in _PACKAGES},
        "seeds": dict(_seeds(settings)),
    }


def write_provenance(settings: dict[str, Any], config: StrPath, versions: StrPath) -> None:
    with atomic(config) as partial:
        partial.write_text(as_yaml(settings), encoding="utf-8")
    with atomic(versions) as partial:
        partial.write_text(json.dumps(provenance(settings), indent=2) + "\n", encoding="utf-8")
