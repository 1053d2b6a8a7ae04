"""Finds OSRM's programs and profiles, and runs them so that none is left behind."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from fclocate.errors import InputError, UnavailableError
from fclocate.words import in_prose

_PROGRAMS = "osrm-extract", "osrm-contract", "osrm-routed"
_PROFILES = "car", "bicycle", "foot"
_PROFILE_FOLDERS = "../share/profiles", "../share/osrm/profiles", "../profiles", "../../../opt"
_KILLED = 128 + 9  # the signal that a system out of memory sends
_TAIL_BYTES = 4000


class Running:
    """One of the programs, with what it has printed."""

    def __init__(self, guard: "subprocess.Popen[bytes]", log: Path) -> None:
        self._guard, self._log = guard, log

    def status(self, seconds: float) -> int | None:
        """Its exit status, if it ends within that time."""
        try:
            return self._guard.wait(seconds)
        except subprocess.TimeoutExpired:
            return None

    @property
    def was_killed(self) -> bool:
        return self._guard.poll() == _KILLED

    @property
    def lines(self) -> list[str]:
        """The last ones that have words or a percentage, without their times and levels."""
        with self._log.open("rb") as file:
            file.seek(max(0, self._log.stat().st_size - _TAIL_BYTES))
            text = file.read().decode(errors="replace")
        text = re.sub(
            r"\x1b\[\d*m|\[[\dT:.-]+\] |\[(info|warn|error)\] |what\(\):|\S*pp:\d+", "", text
        )
        return [line.strip(" .") for line in text.splitlines() if re.search(r"[a-z%]", line)]


@dataclass(frozen=True)
class Programs:
    folder: Path

    @property
    def version(self) -> str:
        with self.running("osrm-extract", "--version") as program:
            if program.status(60) != 0:
                raise UnavailableError(
                    f"OSRM's programs in {self.folder} do not run here: {' '.join(program.lines)}"
                )
            return " ".join(program.lines)

    @property
    def profiles(self) -> Path | None:
        folders = ((self.folder / folder).resolve() for folder in _PROFILE_FOLDERS)
        return next((folder for folder in folders if (folder / "car.lua").is_file()), None)

    def profile(self, name: str | os.PathLike[str]) -> Path:
        """One that comes with OSRM, or a file."""
        if name in _PROFILES and self.profiles:
            return self.profiles / f"{name}.lua"
        if name in _PROFILES:
            raise UnavailableError(
                f"The OSRM in {self.folder} came without its profiles. Give --profile FILE, such "
                "as the car.lua of its source."
            )
        if not Path(name).is_file():
            raise InputError(
                f"--profile takes a Lua file or one of {in_prose(list(_PROFILES), 3)}; there is no "
                f"file '{name}'."
            )
        return Path(name).absolute()

    @contextmanager
    def running(self, name: str, *arguments: str | Path) -> Iterator[Running]:
        """The program is gone when the block ends, or this process does."""
        guard = Path(__file__).with_name("guard.py")
        environment = os.environ | {"DISABLE_ACCESS_LOGGING": "1"}
        if self.profiles:  # so that a user's own profile finds OSRM's library
            environment["LUA_PATH"] = f"{self.profiles}/?.lua;{os.environ.get('LUA_PATH', ';')}"
        command = [sys.executable, "-I", "-S", str(guard), _program(self.folder, name) or name]
        with (
            tempfile.TemporaryDirectory(prefix="fclocate-") as scratch,
            (Path(scratch) / "osrm.log").open("wb") as log,
            subprocess.Popen(
                [*command, *arguments],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                env=environment,
                start_new_session=True,
            ) as process,
        ):
            try:
                yield Running(process, Path(log.name))
            finally:
                process.communicate()  # This closes its input, and waits also after Ctrl-C.


def find_programs() -> Programs:
    """Those of OSRM's own wheel, or else those on the PATH."""
    package, on_path = find_spec("osrm"), shutil.which(_PROGRAMS[0])
    folders = [Path(one) / "bin" for one in (package and package.submodule_search_locations) or ()]
    folders += [_apart() / "osrm" / "bin", *([Path(on_path).resolve().parent] if on_path else [])]
    for folder in folders:
        if all(_program(folder, name) for name in _PROGRAMS):
            return Programs(folder)
    install = [sys.executable, "-m", "pip", "install", "--only-binary", ":all:"]
    if sys.version_info < (3, 12):
        install += ["--python-version", "3.12", "--target", str(_apart())]
    raise UnavailableError(
        f"--osm needs OSRM's programs. Install them with:\n  {shlex.join(install)} osrm-bindings\n"
        f"Or put {in_prose(list(_PROGRAMS), 3)} on the PATH."
    )


def _apart() -> Path:
    """Where the wheel goes on Python 3.11, which cannot import it but can run its programs."""
    return Path(sys.prefix) / "share" / "osrm-bindings"


def _program(folder: Path, name: str) -> str | None:
    return shutil.which(name, path=folder)
