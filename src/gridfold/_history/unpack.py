"""A file's bytes, out of whatever it is packed in, and within the limits on size."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import Any

import pyarrow as pa

from gridfold._base.errors import GridfoldError
from gridfold._config.history import DataSettings
from gridfold._history.limits import require_rows, require_size

_STREAMS: dict[bytes, Callable[[bytes], Any]] = {
    b"\x1f\x8b": lambda packed: gzip.GzipFile(fileobj=io.BytesIO(packed)),
    b"BZh": lambda packed: bz2.BZ2File(io.BytesIO(packed)),
    b"\xfd7zXZ\0": lambda packed: lzma.LZMAFile(io.BytesIO(packed)),  # noqa: SIM115
    b"\x28\xb5\x2f\xfd": lambda packed: pa.CompressedInputStream(pa.BufferReader(packed), "zstd"),
}
_DAMAGE = (
    OSError,
    EOFError,
    RuntimeError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
    pa.ArrowException,
)
_BLOCK = 2**25
_HELD = 2**27
_MAX_DEPTH = 3


def is_workbook(content: bytes) -> bool:
    """Whether the bytes are an Excel or OpenDocument file, both of which are zip archives."""
    if not content.startswith(b"PK\3\4"):
        return False
    return bool(
        {"xl/workbook.xml", "mimetype"} & {*zipfile.ZipFile(io.BytesIO(content)).namelist()}
    )


def unpack(path: str, name: str, limits: DataSettings) -> dict[str, bytes]:
    """The files in `path` by their names in the archive. A lone file has the name ""."""
    try:
        require_size(Path(path).stat().st_size, name, limits)
        content = Path(path).read_bytes()
    except OSError as error:
        raise GridfoldError(f"{name}: cannot be read: {error.strerror}.") from None
    try:
        return _opened(content, name, limits, held=0, depth=0)
    except _DAMAGE as error:
        raise GridfoldError(
            f"{name}: cannot be unpacked ({error}). Download or save it again, without a password."
        ) from None


def _opened(
    content: bytes, name: str, limits: DataSettings, held: int, depth: int
) -> dict[str, bytes]:
    """`held` counts the bytes that other members of the same file have unpacked to."""
    if depth > _MAX_DEPTH:
        raise GridfoldError(f"{name}: it is packed more than {_MAX_DEPTH} times. Unpack it first.")
    for mark, stream in _STREAMS.items():
        if content.startswith(mark):
            inflated = _inflated(content, stream, name, limits, held)
            return _opened(inflated, name, limits, held, depth + 1)
    members: dict[str, Any]
    if content.startswith(b"PK\3\4"):
        zipped = zipfile.ZipFile(io.BytesIO(content))
        # A member is never read past the size that it declares.
        size = sum(info.file_size for info in zipped.infolist())
        require_size(held + size, name, limits, "unpacks to")
        if is_workbook(content):
            return {"": content}
        members = {i.filename: zipped.open(i) for i in zipped.infolist() if not i.is_dir()}
    elif content[257:262] == b"ustar":
        tar = tarfile.TarFile(fileobj=io.BytesIO(content))
        require_size(held + sum(info.size for info in tar), name, limits, "unpacks to")
        members = {info.name: tar.extractfile(info) for info in tar if info.isfile()}
    else:
        return {"": content}
    found: dict[str, bytes] = {}
    for title, member in members.items():
        if not PurePosixPath(title).name.startswith("."):
            so_far = held + sum(map(len, found.values()))
            for inner, data in _opened(member.read(), name, limits, so_far, depth + 1).items():
                found[f"{title}/{inner}" if inner else title] = data
    return found


def _inflated(
    packed: bytes, stream: Callable[[bytes], Any], name: str, limits: DataSettings, held: int
) -> bytes:
    """A large stream is measured before it is kept, so that a refusal costs little memory."""
    blocks, size, lines = [], 0, 0
    with stream(packed) as file:
        while block := file.read(_BLOCK):
            size += len(block)
            require_size(held + size, name, limits, "unpacks to")
            lines += 0 if b"\0" in block else block.count(b"\n")
            require_rows(lines - 1, name, limits)
            if size <= _HELD:
                blocks.append(block)
    if size <= _HELD:
        return b"".join(blocks)
    blocks.clear()
    with stream(packed) as file:
        return bytes(file.read(size))
