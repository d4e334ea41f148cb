"""A quicker first run: another process compiles the estimator while this one compiles the
stages before it.
"""

import atexit
import functools
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

from srgps import compiled
from srgps.records import SINGLES, Reason
from srgps.settings import Settings
from srgps.stages.fixing.passes import Passes, is_compiled

_children: list[subprocess.Popen[bytes]] = []


@functools.cache
def compile_ahead() -> None:
    """Start that process, if there is a core for it and the cache lacks the estimator."""
    if (os.cpu_count() or 1) < 2 or is_compiled():
        return
    paths = filter(None, [str(Path(compiled.__file__).parents[1]), os.environ.get("PYTHONPATH")])
    changes = {"NUMBA_CACHE_DIR": str(compiled.cache_root()), "PYTHONPATH": os.pathsep.join(paths)}
    quiet = subprocess.DEVNULL
    try:
        command = [sys.executable, "-P", "-m", __name__]
        _children.append(
            subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, env=os.environ | changes)
        )
    except OSError:
        return  # This process then compiles it when it gets there, as it does if that one fails.
    atexit.register(_children[-1].kill)


def wait_for_estimator() -> None:
    """Return once no other process is compiling it for this one."""
    while _children:
        compiled.announcer.announce("fixing")
        _children.pop().wait()


if __name__ == "__main__":
    _empty = np.zeros(1, SINGLES)
    _empty["reason"] = Reason.NO_BASE_DATA
    Passes(Settings()).push(_empty)
