"""Compiles the kernels that a solve needs later in a second process, while this one does the rest.

numba compiles one kernel at a time in a process. The two meet in the cache on disk.
"""

import atexit
import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pkgutil import resolve_name

from fclocate.solver.kernel_cache import NotCompiledError, may_compile, without_compiling

_under_way: dict[str, "subprocess.Popen[str]"] = {}


def compile_alongside(threads: int, *warm_ups: Callable[[], None]) -> None:
    """Start on those that are not in the cache, in this order."""
    if threads < 2 or not may_compile() or _under_way:
        return
    if not (names := [_name(one) for one in warm_ups if not _is_cached(one)]):
        return
    with suppress(OSError):  # Then each is compiled here, when it is needed.
        child = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, *names],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
            start_new_session=True,
        )
        atexit.register(_end, child)
        _under_way.update(dict.fromkeys(names, child))


def wait_for(warm_up: Callable[[], object]) -> None:
    """Wait until any other process has compiled this one, or has failed to."""
    while child := _under_way.get(_name(warm_up)):
        assert child.stdout
        if not _under_way.pop(child.stdout.readline().strip(), None):
            _under_way.clear()


def _name(warm_up: Callable[[], object]) -> str:
    return f"{warm_up.__module__}:{warm_up.__name__}"


def _is_cached(warm_up: Callable[[], None]) -> bool:
    with suppress(NotCompiledError), without_compiling():
        warm_up()
        return True
    return False


def _end(child: "subprocess.Popen[str]") -> None:
    child.kill()
    child.communicate()


if __name__ == "__main__":
    for name in sys.argv[1:]:
        resolve_name(name)()
        print(name, flush=True)
