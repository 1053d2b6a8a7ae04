"""Runs a program, and kills it as soon as this script's own input closes.

That happens however the process that started this one ends, so the program never outlives it.
"""

import os
import subprocess
import sys
import threading

if __name__ == "__main__":
    program = subprocess.Popen(sys.argv[1:], stdin=subprocess.DEVNULL)

    def kill_at_the_end_of_input() -> None:
        os.read(sys.stdin.fileno(), 1)
        program.kill()

    threading.Thread(target=kill_at_the_end_of_input, daemon=True).start()
    status = program.wait()
    os._exit(status if status >= 0 else 128 - status)  # as a shell reports a signal
