"""From recordings to captures: GNSS-SDR run on several receivers' samples at once."""

import select
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path

from srgps.errors import InputError
from srgps.files.folders import make_folder
from srgps.sdr.plan import Plan
from srgps.sdr.process import Process
from srgps.sdr.program import Program

_POLL_S = 0.1


def track(
    program: Program, plans: Mapping[Path, Plan], progress: Callable[[float], None], week: int | None = None
) -> None:
    """Fill each folder with the captures of its recording, and GNSS-SDR's configuration and output."""
    with ExitStack() as stack:
        processes = [
            Process(program, plan, make_folder(folder), stack, week) for folder, plan in plans.items()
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
                    f"GNSS-SDR decoded no navigation message from {process.feed.name}, although "
                    "satellites are there. Check that the radio dropped no samples, with `gr-srgps inspect`. "
                    f"Its output is in {process.log}."
                )
