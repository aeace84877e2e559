import json
from pathlib import Path

import pytest

INTERFACES = {"2da989b": "interface.json", "f383c56": "f383c56/interface.json"}


@pytest.fixture(scope="session")
def interfaces():
    """What each release offered, by its commit."""
    here = Path(__file__).parent
    return {commit: json.loads((here / file).read_text()) for commit, file in INTERFACES.items()}


@pytest.fixture(params=INTERFACES)
def promised(request, interfaces):
    """The interface of each release in turn."""
    return interfaces[request.param]
