"""The installed GNSS-SDR, and its version."""

import os
import re
import shutil
import subprocess
from typing import NamedTuple

from srgps.errors import SrgpsError, log

OLDEST, NEWEST = (0, 0, 17), (0, 0, 22)
_ANSWER_S = 30.0


class Program(NamedTuple):
    """GNSS-SDR."""

    path: str
    version: tuple[int, ...]


def find_program(name: str = "gnss-sdr") -> Program:
    """By a path, or a name on the PATH."""
    if not hasattr(os, "mkfifo"):
        raise SrgpsError("GNSS-SDR cannot be run on this system. On Windows, use WSL.")
    path = shutil.which(name)
    if path is None:
        raise SrgpsError(
            f"the program {name} was not found. Install GNSS-SDR (on Debian and Ubuntu: sudo apt install "
            "gnss-sdr), or give its path with --gnss-sdr."
        )
    path = os.path.abspath(path)
    try:
        answer = subprocess.run(
            [path, "--version"], stdin=subprocess.DEVNULL, capture_output=True, timeout=_ANSWER_S
        )
        match = re.search(rb"version (\d{1,4})\.(\d{1,4})\.(\d{1,4})", answer.stdout + answer.stderr)
    except (OSError, subprocess.TimeoutExpired):
        match = None
    version = tuple(map(int, match.groups())) if match else OLDEST
    if version < OLDEST:
        raise SrgpsError(
            f"{path} is version {_dotted(version)}. Install GNSS-SDR {_dotted(OLDEST)} or later."
        )
    if match is None or version > NEWEST:
        version = min(version, NEWEST)
        problem = "is newer than this gr-srgps" if match else "does not state its version"
        log.warning("%s %s. It is configured as %s.", path, problem, _dotted(version))
    return Program(path, version)


def _dotted(version: tuple[int, ...]) -> str:
    return ".".join(map(str, version))
