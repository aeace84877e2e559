import os
from pathlib import Path

import pytest

os.environ["PYPSA_GENERAL__ALLOW_NETWORK_REQUESTS"] = "false"

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("the reference cases and real data (../shared) are absent")
    return SHARED
