"""What long work tells the user. It goes through `logging`, so a script decides what to show."""

import logging

log = logging.getLogger("fclocate")


def step(text: str, *, is_routine: bool = False) -> None:
    """Name the step under way; the next one replaces it. A log needs few of the routine ones."""
    log.debug("%s", text, extra={"progress": "routine" if is_routine else "step"})


def detail(text: str) -> None:
    """Say how the current step is getting on."""
    log.debug("%s", text, extra={"progress": "detail"})


def note(text: str) -> None:
    log.info("%s", text)


def warn(text: str) -> None:
    log.warning("%s", text)
