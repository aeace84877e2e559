"""Which settings a Snakemake run means.

Snakemake's own reading turns `NO` into false and nested `--config` numbers into text, so the files
and entries are read again here.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from gridfold._base.files import StrPath
from gridfold._base.paths import workflow_root
from gridfold._config.document import Document
from gridfold._config.load import read_document, read_entry

FILE_KEY = "configfile"
"""Names a study's file that Snakemake is not to read itself."""


def command_line_sources(files: Iterable[StrPath], entries: Iterable[str]) -> list[Document]:
    """The `--configfile` files, or else the default study, and then the `--config` entries."""
    files, changes = list(files), []
    for entry in entries:
        key, _, value = entry.partition("=")
        if key == FILE_KEY:
            files.insert(0, value)
        else:
            changes.append(read_entry(entry))
    return [read_document(file) for file in files or [default_study()]] + changes


def module_sources(config: Mapping[str, Any]) -> list[Document]:
    """The `config` of a `module` statement: a study, or a study's file and changes to it."""
    settings = {key: value for key, value in config.items() if key != FILE_KEY}
    if FILE_KEY in config:
        return [read_document(config[FILE_KEY]), read_document(settings)]
    return [read_document(settings or default_study())]


def default_study() -> StrPath:
    """The study that runs when none is named."""
    return workflow_root() / "config" / "config.yaml"
