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


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def in_prose(names: list[str], most: int) -> str:
    """As in "A, B and 3 more"."""
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
