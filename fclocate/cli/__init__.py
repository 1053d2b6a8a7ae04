"""The command line: flags, printing and exit status. Libraries are imported only by a command."""

import io
import sys


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # São Paulo on an ASCII terminal
    try:
        from fclocate.cli.app import app

        app(prog_name="fclocate")
    except KeyboardInterrupt:
        sys.exit(130)
