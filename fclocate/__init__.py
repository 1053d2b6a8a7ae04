"""Exact facility location on PostGIS, and what aggregating demand would have cost.

The names below are the whole public API. Each command is one function; `database` is a URL, and
defaults to FCLOCATE_DATABASE_URL or else the private server.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fclocate.api import *  # noqa: F403


def __getattr__(name: str) -> Any:
    # On first use, so that `fclocate --help` waits for no library. `from fclocate import rules`
    # also comes through here, and must not set off the whole API.
    from importlib.util import find_spec

    is_module = not name.startswith("_") and find_spec(f"{__name__}.{name}")
    if name == "__all__" or not (name.startswith("_") or is_module):
        api = import_module("fclocate.api")
        if name == "__all__" or name in api.__all__:
            return getattr(api, name)
    raise AttributeError(f"module 'fclocate' has no attribute '{name}'")
