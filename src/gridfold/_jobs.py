"""What every rule's script shares."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from gridfold._errors import GridfoldError


@contextmanager
def job() -> Iterator[None]:
    """End the job with a plain message, and no traceback, on a fault that the user can mend."""
    usual = warnings.formatwarning
    warnings.formatwarning = _plain_warning
    try:
        yield
    except GridfoldError as error:
        sys.exit(f"gridfold: {error}")
    except OSError as error:
        if error.filename is None:
            raise
        sys.exit(f"gridfold: {error.filename}: {error.strerror}.")
    finally:
        warnings.formatwarning = usual


def _plain_warning(message: Warning | str, *_: object, **__: object) -> str:
    return f"warning: {message}\n"
