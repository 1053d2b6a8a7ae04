"""Prints for people and for programs. Users' text is never markup, and never an escape code."""

import json
import logging
import re
import sys
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NoReturn

import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from fclocate.progress import log

if TYPE_CHECKING:
    from rich.status import Status

# Control codes, marks that reverse the direction of text, and bytes that were no text at all.
_UNSAFE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_SECONDS_BETWEEN_LINES = 5
_spinners: list["Status"] = []


def _text(value: object, style: str = "") -> Text:
    shown = _UNSAFE.sub(lambda unsafe: ascii(unsafe[0])[1:-1], str(value))
    return Text(shown, style=style)


def _stdout() -> Console:
    stop_spinner()
    return Console(width=None if sys.stdout.isatty() else 250, highlight=False)


def stop_spinner() -> None:
    while _spinners:
        _spinners.pop().stop()


def show(line: str = "") -> None:
    _stdout().print(_text(line), soft_wrap=True)


def show_json(value: Any) -> None:
    stop_spinner()
    print(json.dumps(value, indent=2, default=lambda moment: moment.isoformat(), allow_nan=False))


def show_table(columns: Mapping[str, str], sections: Iterable[Iterable[Sequence[Any]]]) -> None:
    """`columns` maps each heading to the format of its numbers, or to "" for text."""
    table = Table(box=box.HORIZONTALS, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading, spec in columns.items():
        table.add_column(heading, justify="right" if spec else "left", overflow="fold")
    for section in sections:
        for row in section:
            table.add_row(*map(_cell, row, columns.values()))
        table.add_section()
    _stdout().print(table)


def _cell(value: Any, spec: str) -> Text:
    is_missing = value is None or value != value
    return _text("" if is_missing else format(value, spec).replace("\n", "\\n"))


def say(message: str, style: str = "") -> None:
    """To standard error."""
    console = _spinners[-1].console if _spinners else Console(stderr=True)
    console.print(_text(message, style), soft_wrap=True)


def fail(message: str, exit_status: int) -> NoReturn:
    say(f"Error: {message}", "red")
    raise typer.Exit(exit_status)


class _Progress(logging.Handler):
    """A spinner at a terminal; elsewhere a line now and then."""

    def __init__(self) -> None:
        super().__init__()
        self._step, self._said_at = "", time.monotonic()
        self._warnings: set[str] = set()  # each scenario of a study may give the same

    def emit(self, record: logging.LogRecord) -> None:
        message, kind = record.getMessage(), getattr(record, "progress", None)
        if kind is None:
            if record.levelno < logging.WARNING:
                say(message, "dim")
            elif message not in self._warnings:
                self._warnings.add(message)
                say(f"Warning: {message}", "yellow")
            return
        if kind != "detail":
            self._step = message
        line = f"{self._step}: {message}" if kind == "detail" else self._step
        if sys.stderr.isatty():
            if not _spinners:
                _spinners.append(Console(stderr=True).status(""))
                _spinners[-1].start()
            _spinners[-1].update(_text(line))
        elif kind == "step" or time.monotonic() > self._said_at + _SECONDS_BETWEEN_LINES:
            self._said_at = time.monotonic()
            say(line)


@contextmanager
def showing_progress() -> Iterator[None]:
    handler, level = _Progress(), log.level
    log.addHandler(handler)
    log.setLevel(logging.DEBUG)
    try:
        yield
    finally:
        stop_spinner()
        log.removeHandler(handler)
        log.setLevel(level)


@contextmanager
def quietly() -> Iterator[None]:
    """Only warnings, inside `showing_progress`."""
    log.setLevel(logging.WARNING)
    yield


def confirm(question: str) -> bool:
    stop_spinner()
    Console(stderr=True).print(_text(f"{question} [y/N] "), end="", soft_wrap=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")
