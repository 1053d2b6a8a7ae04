"""The solver knows of no database, so its tests start none."""

import pytest


@pytest.fixture(scope="session", autouse=True)
def server():
    return None


@pytest.fixture(scope="module")
def emptied():
    """Without a database there is nothing to empty."""
