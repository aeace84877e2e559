"""Files behind a URL: fetched once, and kept only if they have their checksum."""

import hashlib
import logging
import time
from collections.abc import Iterator
from multiprocessing import TimeoutError as PoolTimeout
from multiprocessing.pool import ThreadPool
from pathlib import Path

from gridfold._base.errors import GridfoldError
from gridfold._base.files import StrPath, atomic
from gridfold._base.log import logger
from gridfold._config.history import DataSettings, Source
from gridfold._history.unpack import require_size

SILENCE_SECONDS = 120
REMEDY = "Check the address and the connection, or download the file and name it as `file`."


def fetch(source: Source, path: StrPath, limits: DataSettings) -> None:
    """Write the file at `source.url` to `path`."""
    url = str(source.url)
    digest, size, shown = hashlib.sha256(), 0, time.monotonic()
    with atomic(path) as partial:
        with partial.open("wb") as file:
            for block in _unless_silent(_blocks(url, partial.parent, limits), url):
                size += len(block)
                require_size(size, url, limits)
                digest.update(block)
                file.write(block)
                if time.monotonic() > shown + 5:
                    logger.info(f"{url}: {size / 1e6:,.0f} MB so far")
                    shown = time.monotonic()
        if digest.hexdigest() != source.sha256:
            raise GridfoldError(
                f"{url}: its checksum is {digest.hexdigest()}, and `sha256` says "
                f"{source.sha256}. Nothing was kept. If the publisher changed the file and you "
                "trust the change, put in the new checksum."
            )


def _unless_silent(blocks: Iterator[bytes], url: str) -> Iterator[bytes]:
    """The plugin has no timeout, and would wait for a silent server for ever."""
    with ThreadPool(1) as pool:
        try:
            while block := pool.apply_async(lambda: next(blocks, b"")).get(SILENCE_SECONDS):
                yield block
        except PoolTimeout:
            raise GridfoldError(
                f"{url}: the download stood still for {SILENCE_SECONDS} seconds. {REMEDY}"
            ) from None


def _blocks(url: str, folder: Path, limits: DataSettings) -> Iterator[bytes]:
    """The file's bytes, through Snakemake's HTTP storage plugin.

    As a rule's `storage()` input, the plugin would ask the server again in every run, download
    any size, and take addresses that differ only in their query for the same file.
    """
    import requests
    from snakemake_storage_plugin_http import StorageProvider, StorageProviderSettings

    provider = StorageProvider(
        local_prefix=folder,
        logger=logging.getLogger("gridfold"),
        settings=StorageProviderSettings(),
    )
    try:
        with provider.object(url).httpr(stream=True) as response:
            if not response.ok:
                answer = f"{response.status_code} {response.reason}"
                raise GridfoldError(f"{url}: the server answered {answer}. {REMEDY}")
            declared = response.headers.get("Content-Length", "")
            require_size(int(declared) if declared.isdigit() else 0, url, limits)
            yield from response.iter_content(2**16)
    except requests.RequestException as error:
        raise GridfoldError(
            f"{url}: the download failed ({type(error).__name__}). {REMEDY}"
        ) from None
