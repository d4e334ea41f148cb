"""From recordings to captures: GNSS-SDR run on several receivers' samples at once."""

import os
import select
import shutil
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path

from srgps.errors import InputError, SrgpsError, log
from srgps.files.folders import make_folder
from srgps.sdr.bands import Bands
from srgps.sdr.process import Process
from srgps.sdr.survey import survey

_POLL_S = 0.1


def find_program(name: str = "gnss-sdr") -> str:
    """The full path of GNSS-SDR."""
    if not hasattr(os, "mkfifo"):
        raise SrgpsError("GNSS-SDR cannot be run on this system. On Windows, use WSL.")
    path = shutil.which(name)
    if path is None:
        raise SrgpsError(
            f"the program {name} was not found. Install GNSS-SDR (on Debian and Ubuntu: sudo apt install "
            "gnss-sdr), or give its path with --gnss-sdr."
        )
    return os.path.abspath(path)


def track(program: str, recordings: Mapping[Path, Bands], progress: Callable[[float], None]) -> None:
    """Fill each folder with the captures of its recording, and GNSS-SDR's configuration and output."""
    for folder in recordings:
        make_folder(folder)
    skies = {}
    for folder, bands in recordings.items():
        sky = skies[folder] = survey(bands)
        others = f", and up to {sky.passing} that come and go" if sky.passing else ""
        log.info(
            "%s: L1 C/A and L2C from PRN %s%s.", folder.name, " ".join(map(str, sky.steady)) or "none", others
        )
    with ExitStack() as stack:
        processes = [
            Process(program, bands, skies[folder], folder, stack) for folder, bands in recordings.items()
        ]
        while running := [process for process in processes if not process.finished]:
            sockets = [each for process in running for each in process.sockets]
            select.select(
                sockets, [pipe for process in running for pipe in process.waiting_pipes], [], _POLL_S
            )
            for process in running:
                process.advance()
            progress(min(process.progress for process in processes))
        for process in processes:
            if not process.kept["monitor"]:
                raise InputError(
                    f"GNSS-SDR decoded no navigation message from {process.bands.name}, although "
                    "satellites are there. Check that the radio dropped no samples, and that I and Q are not "
                    f"swapped. Its output is in {process.log}."
                )
