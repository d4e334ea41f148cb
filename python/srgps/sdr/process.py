"""One running GNSS-SDR: samples go in through pipes, and its monitors' datagrams come out as captures.

Its Monitor floods the socket with old datagrams, and loses new ones, whenever two epochs wait for it at once.
So it is given 20 ms of samples, and the next 20 ms only when the epoch that they cause has been heard.
"""

import contextlib
import ctypes
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from srgps.errors import SrgpsError
from srgps.files.atomic import AtomicFile
from srgps.formats.gnss_sdr.capture import CAPTURES, MAX_DATAGRAM_BYTES, CaptureWriter
from srgps.formats.gnss_sdr.monitor import RepeatFilter, channel_reports
from srgps.formats.gnss_sdr.sockets import listen
from srgps.sdr.configuration import LOOPBACK, configuration, pipe_name
from srgps.sdr.plan import Plan
from srgps.sdr.program import Program

CONF, LOG = "gnss-sdr.conf", "gnss-sdr.log"

_EPOCH_S = 0.02
_SILENCE_S = 1.0  # With no epoch for this long, none is on its way.
_STALL_S = 120.0
_EXIT_S = 20.0
_DATAGRAMS_AT_ONCE = 2000
_SAMPLE_BYTES = 8
_PIPE_BYTES = 1 << 20
_PR_SET_PDEATHSIG = 1
_LOG_TAIL_BYTES, _LOG_TAIL_LINES = 2000, 5


def _preparation() -> Callable[[], None] | None:
    """What the child does before it becomes GNSS-SDR, where the system allows it."""
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl

    def prepare() -> None:
        prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))  # Were we killed, it would wait for samples for ever.
        with contextlib.suppress(OSError):  # Its many threads then interrupt each other less.
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))

    return prepare


def _enlarge(pipe: int) -> None:
    """A pipe that takes a whole helping wakes both sides less often."""
    if sys.platform == "linux":
        import fcntl

        with contextlib.suppress(OSError):
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)


class Process:
    """Starts GNSS-SDR. Leaving `stack` stops it, and keeps the captures unless there was an error."""

    def __init__(
        self, program: Program, plan: Plan, folder: Path, stack: ExitStack, week: int | None
    ) -> None:
        self.feed, self.log = plan.feed, folder / LOG
        #: How many datagrams each capture holds.
        self.kept = dict.fromkeys(CAPTURES, 0)
        self.finished = False
        self._captures = {
            name: stack.enter_context(CaptureWriter(folder / file)) for name, file in CAPTURES.items()
        }
        self.sockets = {stack.enter_context(listen(0, LOOPBACK)): name for name in CAPTURES}
        self._repeats, self._channels = RepeatFilter(), sum(each.size for each in plan.channels.values())

        self._step = round(_EPOCH_S * self.feed.rate_hz)
        # GNSS-SDR reads in pieces, so each helping runs to just short of the following epoch.
        self._fed, self._total = 0, self.feed.length // self._step * self._step - 1
        self._unwritten: dict[int, memoryview] = {}
        self._heard = self._new = 0  # Channels' reports since the last helping.
        self._expected = self._channels  # Some versions leave idle channels out.
        self._in_step = False
        self._active_at = time.monotonic()

        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="gr-srgps-")))
        self._pipes, self._open_pipes = [], stack.enter_context(ExitStack())
        for name in map(pipe_name, self.feed.numbers):
            os.mkfifo(scratch / name)
            self._pipes.append(os.open(scratch / name, os.O_RDWR | os.O_NONBLOCK))
            self._open_pipes.callback(os.close, self._pipes[-1])
            _enlarge(self._pipes[-1])
        ports = {name: each.getsockname()[1] for each, name in self.sockets.items()}
        for path in (scratch / CONF, folder / CONF):
            with AtomicFile(path) as file:
                file.write(configuration(plan, self._total - self._step, ports, program.version, week))
        # Larger buffers save switches between threads, but a read from a pipe may be as large as one, and
        # must stay within a helping.
        buffer_bytes = 1 << (_SAMPLE_BYTES * self._step).bit_length() - 1
        environment = os.environ | {"GR_CONF_DEFAULT_BUFFER_SIZE": str(buffer_bytes)}
        with self.log.open("wb") as output:
            self._child = subprocess.Popen(
                [program.path, f"--config_file={CONF}", "--log_dir=."],
                cwd=scratch, env=environment, preexec_fn=_preparation(),
                stdin=subprocess.DEVNULL, stdout=output, stderr=subprocess.STDOUT,
            )  # fmt: skip
        stack.callback(self._stop)

    @property
    def progress(self) -> float:
        """The share of the samples given so far."""
        return self._fed / self._total

    @property
    def waiting_pipes(self) -> list[int]:
        """The pipes for which there are samples."""
        return list(self._unwritten)

    def advance(self) -> None:
        """Do whatever can be done without waiting."""
        status = self._child.poll()
        for listener, name in self.sockets.items():
            self._hear(listener, name)
        idle_s = time.monotonic() - self._active_at
        # It stops within a step of the end, and may leave the last helping in the pipes.
        at_end = self._total - self._fed <= self._step
        if at_end and (status is not None or idle_s > _EXIT_S):
            self.finished = True
        elif status is not None:
            how = f"was ended by signal {-status}" if status < 0 else f"ended with status {status}"
            raise self._failure(f"{how} after {self._fed / self.feed.rate_hz:.0f} s of samples")
        elif idle_s > _STALL_S:
            raise self._failure(f"took no samples for {_STALL_S:.0f} s, and was stopped")
        else:
            self._write()
            if not self._unwritten and self._fed == self._total:
                self._open_pipes.close()  # It cannot exit while it waits in a read.
            elif not self._unwritten and self._may_feed(idle_s):
                self._feed()

    def _hear(self, listener: socket.socket, name: str) -> None:
        with contextlib.suppress(BlockingIOError):
            for _ in range(_DATAGRAMS_AT_ONCE):
                datagram = listener.recv(MAX_DATAGRAM_BYTES)
                if name == "monitor":
                    reports = channel_reports(datagram) or []
                    self._heard += len(reports)
                    if not self._repeats.has_new(reports):
                        continue
                    self._new += 1
                    self._active_at = time.monotonic()
                self._captures[name].write(datagram)
                self.kept[name] += 1

    def _may_feed(self, idle_s: float) -> bool:
        """No epochs come until a channel has decoded the time, so until then samples flow freely.

        When they start, those already on their way are awaited; from then on it is one for one.
        """
        if idle_s > _SILENCE_S:
            self._in_step = self._new > 0
            return True
        if self._in_step:
            return self._new > 0 and self._heard >= self._expected
        return self._new == 0

    def _feed(self) -> None:
        count = self._step if self._fed else self._step - 1
        for lane, pipe in enumerate(self._pipes):
            self._unwritten[pipe] = self.feed.read(lane, self._fed, count).view("u1").data
        self._fed += count
        self._expected = min(self._heard, self._channels) if self._new else self._channels
        self._heard = self._new = 0
        self._write()

    def _write(self) -> None:
        for pipe, data in list(self._unwritten.items()):
            with contextlib.suppress(BlockingIOError):
                self._unwritten[pipe] = data = data[os.write(pipe, data) :]
                self._active_at = time.monotonic()
            if not data:
                del self._unwritten[pipe]

    def _stop(self) -> None:
        self._child.kill()
        self._child.wait()

    def _failure(self, what: str) -> SrgpsError:
        with self.log.open("rb") as file:
            file.seek(max(self.log.stat().st_size - _LOG_TAIL_BYTES, 0))
            lines = file.read().decode(errors="replace").strip().splitlines()[-_LOG_TAIL_LINES:]
        return SrgpsError(
            f"GNSS-SDR {what}, on {self.feed.name}. Check that `gnss-sdr --version` works and gives "
            f"0.0.17 or later, and that memory is not short. Its output is in {self.log}"
            + ("".join([", and ends:", *(f"\n    {line}" for line in lines)]) if lines else ".")
        )
