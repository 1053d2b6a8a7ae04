"""Keeps what libraries say to programmers away from users. `python -W default` lets it through."""

import _thread
import logging
import sys
import threading
import warnings

_MOMENT_SECONDS = 0.05


def silence() -> None:
    if not sys.warnoptions:
        warnings.simplefilter("ignore")
        logging.getLogger().addHandler(logging.NullHandler())
        sys.unraisablehook = _on_lost_error


def _on_lost_error(lost: "sys.UnraisableHookArgs") -> None:
    """Python drops an error that comes in a finaliser or a C callback. Ctrl-C must come again."""
    if isinstance(lost.exc_value, KeyboardInterrupt):
        again = threading.Timer(_MOMENT_SECONDS, _thread.interrupt_main)
        again.daemon = True
        again.start()
