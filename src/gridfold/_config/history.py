"""The `history` and `data` sections: where the series are, and how their files are read."""

import codecs
import re
from collections.abc import Iterator
from datetime import timedelta, timezone, tzinfo
from pathlib import Path, PurePosixPath
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    Field,
    TypeAdapter,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from gridfold._config.base import ConfigPath, Positive, Section

DOWNLOADS = "resources/downloads"
STAND_IN = "synthetic"

Role = Literal["wind", "solar", "load", "other"]
Unit = Literal[
    "per_unit",
    "percent",
    "W",
    "kW",
    "MW",
    "GW",
    "Wh",
    "kWh",
    "MWh",
    "GWh",
    "TWh",
    "kg/h",
    "t/h",
    "kg",
    "t",
]
OutlierPolicy = Literal["replace", "keep", "stop"]


def time_zone_of(name: str) -> tzinfo:
    """The zone of a name such as Europe/Paris, or of a fixed offset such as UTC+01:00."""
    if fixed := re.fullmatch(r"(?:UTC|GMT)? ?([+-])(1[0-4]|0?\d)(?::?([0-5]\d))?", name, re.I):
        offset = timedelta(hours=int(fixed[2]), minutes=int(fixed[3] or 0))
        return timezone(-offset if fixed[1] == "-" else offset)
    try:
        return ZoneInfo("UTC" if name.upper() == "UTC" else name)
    except (KeyError, ValueError, OSError):
        raise ValueError(
            f"{name!r} is no time zone; write one like UTC, Europe/Paris or UTC+01:00"
        ) from None


def _known_zone(name: str) -> str:
    time_zone_of(name)
    return name


def _known_encoding(name: str) -> str:
    try:
        codecs.lookup(name)
    except LookupError:
        raise ValueError(f"{name!r} is no encoding; write one like utf-8 or cp1252") from None
    return name


def _web_address(url: str) -> str:
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.hostname:
        raise ValueError(f"{url!r} is no address that starts with http:// or https://")
    return url


def _checksum(text: str) -> str:
    digits = text.lower().removeprefix("sha256:")
    if not re.fullmatch("[0-9a-f]{64}", digits):
        raise ValueError("a SHA-256 checksum has 64 hexadecimal digits, as `sha256sum` prints them")
    return digits


class Spelling(Section):
    """How a file writes times, numbers and letters. What is left out is read off the file."""

    time_zone: Annotated[str, AfterValidator(_known_zone)] | None = None
    """The clock of times that state none, such as `Europe/Paris` or `UTC+01:00`. Else UTC."""
    day_first: bool | None = None
    """Whether 03/04 is 3 April. Needed only where no date of the file settles it."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. Needed only where every number reads both ways, as 51.100 does."""
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    """The encoding of a text file that is not Unicode, such as `cp1250`."""
    timestamps: Literal["start", "middle", "end"] | None = None
    """The point of its interval that a time marks. Else what the file says, or the start."""


class Source(Spelling):
    """One file of a series, and what to take from it."""

    file: ConfigPath | None = None
    """A CSV, Excel, Parquet or NetCDF file, compressed or not, relative to the config file."""
    url: Annotated[str, AfterValidator(_web_address)] | None = None
    """In place of `file`: an address that is fetched once."""
    sha256: Annotated[str, AfterValidator(_checksum)] | None = None
    """The checksum of the file at `url`."""
    column: str | None = None
    """The column, or NetCDF variable, of the values. `{node}` stands for each node's name."""
    time_column: str | None = None
    """The column of the times, where the file has several."""
    period_column: str | None = None
    """The column that numbers the periods of each date, where its name does not say so."""
    step_minutes: int | None = Field(default=None, ge=1, le=31 * 1440)
    """The minutes that each row covers. Needed only where absent rows hide it."""
    node_column: str | None = None
    """The column of a long table that names each row's node."""
    where: dict[str, str | int] = Field(default_factory=dict)
    """Take only the rows with these values in these columns, such as `{Area: BZN|FR}`."""
    sheet: str | None = None
    """The sheet of a workbook, or the file inside an archive, where there are several."""
    unit: Unit | None = None
    """The unit of the values, in place of what the file states. Energy and mass are per step."""
    capacity: Positive | str | None = None
    """Turns output into a profile: the installed MW, or the column that holds the capacity."""
    outliers: OutlierPolicy | None = None
    """Overrides `data.outliers` for this file."""

    @model_validator(mode="before")
    @classmethod
    def _no_address_as_path(cls, given: Any) -> Any:
        path = given.get("file") if isinstance(given, dict) else None
        if isinstance(path, str) and re.match(r"\w{2,}://", path):
            raise ValueError(f"an address needs its checksum: write {{url: {path}, sha256: ...}}")
        return given

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if (self.file is None) == (self.url is None):
            raise ValueError("give either `file` or `url`")
        if (self.url is None) != (self.sha256 is None):
            raise ValueError("`url` and `sha256` go together; `sha256sum FILE` prints the checksum")
        return self

    @property
    def path(self) -> str:
        """Where the file is, or will be once it is fetched."""
        if self.file is not None:
            return self.file
        name = re.sub(r"[^\w.-]", "_", PurePosixPath(urlsplit(self.url or "").path).name)
        return f"{DOWNLOADS}/{self.sha256}-{name[-80:] or 'data'}"


class DataSettings(Spelling):
    """How history is read and repaired. A source may override the spelling and `outliers`."""

    max_gap_hours: int = Field(default=12, ge=0, le=744)
    """Gaps up to this long are filled. A year with a longer one cannot be used."""
    stitch_years: bool = False
    """Take the missing end of a year from the year before, for data that starts mid-year."""
    outliers: OutlierPolicy = "replace"
    """`replace` treats an outlier as a gap, `keep` only names it, and `stop` refuses the file."""
    roles: dict[str, Role] = Field(default_factory=dict)
    """What a series is to the weather models, by name, where its use and values mislead."""
    max_megabytes: Positive = 2000
    """A file that is larger than this, packed or unpacked, is refused."""
    max_rows: int = Field(default=100_000_000, ge=1)
    """A file with more rows than this is refused."""
    max_columns: int = Field(default=16_384, ge=2)
    """A file with more columns than this is refused."""


# The validators below pick the one form that the user meant. Left to itself, a union would report
# a single slip once for each of its forms.


def _source(given: Any, _: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Source:
    if not isinstance(given, str | dict | Source):
        raise ValueError("give a file's path, or a mapping with `file` or `url`")
    fields = {"file": given} if isinstance(given, str) else given
    return Source.model_validate(fields, context=info.context)


_OneSource = Annotated[Source | str, WrapValidator(_source)]
_SOURCE: TypeAdapter[Any] = TypeAdapter(_OneSource)
_SOURCE_LIST: TypeAdapter[Any] = TypeAdapter(Annotated[list[_OneSource], Field(min_length=1)])


def _sources(given: Any, _: object, info: ValidationInfo) -> Any:
    # A study may have a file of this name, as it could before the word had a meaning here.
    if given == STAND_IN and not Path((info.context or {}).get("folder", "."), given).is_file():
        return STAND_IN
    if isinstance(given, dict) and isinstance(given.get("file"), list):
        given = [{**given, "file": path} for path in given["file"]]
    form = _SOURCE_LIST if isinstance(given, list) else _SOURCE
    return form.validate_python(given, context=info.context)


Sources = Annotated[
    Source | Literal["synthetic"] | str | list[Source | str], WrapValidator(_sources)
]
_BY_NODE: TypeAdapter[Any] = TypeAdapter(Annotated[dict[str, Sources], Field(min_length=1)])


def _entry(given: Any, handler: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
    if isinstance(given, dict) and not given.keys() & Source.model_fields.keys():
        return _BY_NODE.validate_python(given, context=info.context)
    return _sources(given, handler, info)


Entry = Annotated[Sources | dict[str, Sources], WrapValidator(_entry)]
"""A series: sources that hold all nodes, or sources by node. Each path becomes a `Source`."""
_BY_SERIES: TypeAdapter[Any] = TypeAdapter(dict[str, Entry])


def _history(given: Any, _: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
    if given == "synthetic":
        return given
    if not isinstance(given, dict):
        raise ValueError("write `synthetic`, or a file for each series, as in {load: load.csv}")
    for name in given:
        # A series becomes a NetCDF variable, beside the coordinates.
        if name in ("year", "hour", "node", "scenario", "set", "weight"):
            raise ValueError(f"{name!r} names an axis of the stored series; choose another name")
        if isinstance(name, str) and not re.fullmatch(r"\w[^/\x00-\x1f]{0,99}(?<!\s)", name):
            raise ValueError(f"start the name {name!r} with a letter or digit, and use no slash")
    return _BY_SERIES.validate_python(given, context=info.context)


History = Annotated[Literal["synthetic"] | dict[str, Entry], WrapValidator(_history)]


def sources_of(entry: Entry, node: str) -> list[Source]:
    """The sources in which to look for a node. Empty if it is left out, or has the stand-in."""
    given = entry.get(node, []) if isinstance(entry, dict) else entry
    listed = given if isinstance(given, list) else [given] * (given != STAND_IN)
    return [Source(file=item) if isinstance(item, str) else item for item in listed]


def is_stand_in(entry: Any, node: str) -> bool:
    return (entry.get(node) if isinstance(entry, dict) else entry) == STAND_IN


def has_stand_in(history: Any) -> bool:
    """Whether any series of a history, or any node of one, is the stand-in."""
    return (
        any(map(has_stand_in, history.values())) if type(history) is dict else history == STAND_IN
    )


def sources_used(history: dict[str, Entry], uses: dict[str, Any]) -> Iterator[tuple[str, Source]]:
    """Each source that `uses` (see `Study.series_used`) needs, with the name of its series."""
    for series, use in uses.items():
        for node in use.nodes if series in history else ():
            for source in sources_of(history[series], node):
                yield series, source
