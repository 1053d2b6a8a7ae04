"""Runs a large MIP in a child process, which can be ended at once.

HiGHS's presolve and first LP heed neither a time limit nor Ctrl-C for many seconds. Gurobi heeds
both, and stays in this process: a second one would need a second licence.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import IO

from fclocate.errors import FclocateError, UnavailableError
from fclocate.solver.backends.choice import load_backend
from fclocate.solver.backends.interface import Mip, MipLimits, MipState
from fclocate.solver.clock import Clock

_SMALL_NONZEROS = 100_000
_GRACE_SECONDS = 0.25
_Message = MipState | FclocateError | None


def solve_mip(solver: str, mip: Mip, limits: MipLimits, report: Callable[[MipState], None]) -> None:
    if solver == "gurobi" or mip.matrix.nnz <= _SMALL_NONZEROS:
        load_backend(solver).solve_mip(mip, limits, report)
        return
    clock = Clock(limits.seconds + _GRACE_SECONDS)
    command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
    ) as child:
        assert child.stdin
        messages: queue.Queue[_Message] = queue.Queue()
        listener = threading.Thread(target=_listen, args=(child.stdout, messages), daemon=True)
        listener.start()
        try:
            pickle.dump((solver, mip, limits), child.stdin)
            child.stdin.flush()
            if _relay(messages, clock, report) and child.wait():
                raise UnavailableError("The solver's process died, most likely for lack of memory.")
        finally:
            child.kill()
            listener.join()


def _relay(
    messages: queue.Queue[_Message], clock: Clock, report: Callable[[MipState], None]
) -> bool:
    """Pass on what the child says. True if it ended before the time did."""
    while clock.left:
        with suppress(queue.Empty):
            message = messages.get(timeout=min(clock.left, 1.0))
            if message is None:
                return True
            if isinstance(message, FclocateError):
                raise message
            report(message)
    return False


def _listen(stream: IO[bytes], messages: queue.Queue[_Message]) -> None:
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            messages.put(pickle.load(stream))
    messages.put(None)


def serve() -> None:
    """The child's side."""
    solver, mip, limits = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    sent_at = 0.0

    def send(message: MipState | FclocateError) -> None:
        nonlocal sent_at
        routine = isinstance(message, MipState) and message.is_routine
        if not routine or time.monotonic() > sent_at + 0.2:
            sent_at = time.monotonic()
            pickle.dump(message, sys.stdout.buffer)
            sys.stdout.buffer.flush()

    try:
        load_backend(solver).solve_mip(mip, limits, send)
    except FclocateError as error:
        send(error)


def _exit_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)
