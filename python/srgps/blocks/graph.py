"""How a fault in one block ends a whole flowgraph, and reaches whoever ran it.

GNU Radio has no way to do that: an exception that leaves a Python block's `work` hangs the graph for ever.
"""

import contextlib
import os
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gnuradio import gr

from srgps.errors import SrgpsError, log


class Watch:
    """What the blocks of one flowgraph share: the first fault, at which all of them end, and last words."""

    #: The latest fault in a flowgraph that is no `Graph`, and so had no caller to be raised to.
    unclaimed: BaseException | None = None
    _newest: "Watch | None" = None

    def __init__(self, claimed: bool = False) -> None:
        self.fault: BaseException | None = None
        self.started = False
        self.reads: list[Path] = []
        #: Whether some source is live, and whether a Link Subscriber does the waiting for the base.
        self.live = self.linked = False
        #: What to say once every block has ended without a fault, and the files that were written.
        self.summaries: list[str] = []
        self.written: list[str] = []
        self._running = 0
        self._claimed = claimed
        self._lock = threading.Lock()

    @classmethod
    def for_new_block(cls) -> "Watch":
        """A block cannot ask for its flowgraph, so blocks made before any of them starts belong together."""
        if cls._newest is None or cls._newest.started:
            cls._newest = cls()
        return cls._newest

    def enter(self, reads: list[Path], live: bool) -> None:
        """A block starts. All do before any works."""
        with self._lock:
            self.started, self.live = True, self.live or live
            self.reads.extend(reads)
            self._running += 1

    def leave(self) -> None:
        """A block has ended. After the last, the run is summed up."""
        with self._lock:
            self._running -= 1
            if self._running:
                return
            lines, written, self.summaries, self.written = self.summaries, self.written, [], []
        if written:
            lines.append(f"Wrote {', '.join(sorted(written))}.")
        if lines and self.fault is None:
            log.info("%s", "\n".join(lines))

    def report(self, fault: BaseException, block_name: str) -> None:
        """Keep the first fault. Later ones only follow from it."""
        with self._lock:
            if self.fault is not None:
                return
            self.fault = fault
        if not self._claimed:
            Watch.unclaimed = fault
            expected = isinstance(fault, SrgpsError | OSError)
            log.error("%s: %s", block_name, fault, exc_info=None if expected else fault)


@contextlib.contextmanager
def _borrowed_home() -> Iterator[None]:
    """GNU Radio must note its kind of buffer in the user's home, but a service may have none."""
    usual = {name: os.environ.get(name) for name in ("HOME", "GR_PREFS_PATH")}
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(dict.fromkeys(usual, folder))
        try:
            yield
        finally:
            for name, value in usual.items():
                del os.environ[name]
                if value is not None:
                    os.environ[name] = value


class Graph(gr.top_block):
    """A top block whose `wait` and `run` raise what a block raised. Ctrl-C stops it, and is raised too."""

    def __init__(self, name: str = "srgps") -> None:
        super().__init__(name)
        self._watch = Watch(claimed=True)
        self._blocks: list[Any] = []  # GNU Radio crashes if a Python block is collected while connected.

    def connect(self, *points: Any) -> None:
        """Join stream ports, each given as a block or as (block, port), one after another."""
        self._adopt(*points)
        super().connect(*points)

    def msg_connect(self, *points: Any) -> None:
        """Join two message ports."""
        self._adopt(*points)
        super().msg_connect(*points)

    def _adopt(self, *points: Any) -> None:
        for point in points:
            block = point[0] if isinstance(point, tuple) else point
            self._blocks.append(block)
            self._adopt(*getattr(block, "parts", ()))
            if hasattr(block, "watch"):
                block.watch = self._watch

    def start(self, *arguments: int) -> None:
        """Start every block. GNU Radio's remarks on making buffers go to standard output: hush them."""
        usual = gr.logging().default_level()
        gr.logging().set_default_level(gr.log_levels.critical)
        try:
            super().start(*arguments)
        except RuntimeError as fault:
            if "filesystem error" not in str(fault):
                raise
            with _borrowed_home():
                super().start(*arguments)
        finally:
            gr.logging().set_default_level(usual)

    def wait(self) -> None:
        """Return once every block has ended."""
        ended = threading.Event()

        def wait_for_blocks() -> None:
            gr.top_block_wait_unlocked(self._impl)
            ended.set()

        threading.Thread(target=wait_for_blocks, daemon=True).start()
        try:
            while not ended.wait(0.05) and self._watch.fault is None:
                pass
        finally:
            self.stop()
            while not ended.is_set():  # Python aborts if it exits while a block is at work.
                try:
                    ended.wait()
                except KeyboardInterrupt:
                    log.info("Stopping as soon as the current step or compilation ends.")
        if self._watch.fault is not None:
            raise self._watch.fault
