"""The base classes that turn a source, a stage or a sink into a block. A stream item is one NumPy record."""

import math
import mmap
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import pmt
from gnuradio import gr

from srgps.blocks.graph import Watch

#: The longest that a block may wait in one call. GNU Radio can stop a block only between calls.
PATIENCE_S = 0.05

_DONE = -1
_BATCH_BYTES = 3 << 19  # Enough to make the cost of a call small, and little enough to keep memory low.
_BATCH_RECORDS = 64, 256  # ... within these limits.


class Block(gr.basic_block):
    """A block with any number of record inputs, and one record output or none. Only floats use more `ports`.

    An exception in `open`, `step`, `close` or a message handler ends the whole flowgraph.
    """

    #: Whether this is a source whose records come when they will, and not when the graph asks.
    live = False

    def __init__(
        self, name: str, inputs: Sequence[np.dtype] = (), output: np.dtype | None = None, ports: int = 1
    ) -> None:
        outputs = [] if output is None else [output] * ports
        super().__init__(name, *([(np.uint8, each.itemsize) for each in side] for side in (inputs, outputs)))
        self.watch = Watch.for_new_block()
        #: The files that this block reads, which no sink of the graph may replace.
        self.reads: list[Path] = []
        self._inputs, self._output = inputs, output
        largest = max((each.itemsize for each in (*inputs, *outputs)), default=1)
        self._batch = int(np.clip(_BATCH_BYTES // largest, *_BATCH_RECORDS))
        if output is not None:
            # A buffer is a whole number of pages. Ask for that, or GNU Radio rounds up and warns.
            unit = mmap.ALLOCATIONGRANULARITY // math.gcd(output.itemsize, mmap.ALLOCATIONGRANULARITY)
            self.set_min_output_buffer(0, unit * math.ceil(2 * self._batch / unit))

    def open(self) -> None:
        """Called as the graph starts. Messages published here arrive before any record does."""

    def step(self, inputs: list[np.ndarray], room: int) -> np.ndarray | None:
        """Return at most `room` records, or None to end, after `consume(port, count)` for the input used.

        Each input holds a record or more, valid during this call only. The block ends with any input.
        """
        raise NotImplementedError

    def close(self) -> None:
        """Called once this block has ended, for whatever reason. `watch.fault` tells if that was a fault."""

    def listen(self, port: str, handler: Callable[[Any], None]) -> None:
        """Add a message input. The handler runs between steps, on the same thread."""

        def guarded(message: Any) -> None:
            self.guard(handler, message)

        guarded.__name__ = f"_on_{port}"  # GNU Radio looks a handler up by name.
        setattr(self, guarded.__name__, guarded)
        self.message_port_register_in(pmt.intern(port))
        self.set_msg_handler(pmt.intern(port), guarded)

    def announce(self, port: str) -> Callable[[Any], None]:
        """Add a message output, and return the function that publishes on it."""
        name, gateway = pmt.intern(port), self.gateway
        gateway.message_port_register_out(name)
        return lambda message: gateway.message_port_pub(name, message)

    def start(self) -> bool:
        self.watch.enter(self.reads, self.live)
        self.guard(self.open)
        return True

    def stop(self) -> bool:
        self.guard(self.close)
        self.watch.leave()
        return True

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def general_work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        count = None if self.watch.fault else self.guard(self._work, input_items, output_items)
        return _DONE if count is None else count

    def _work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int | None:
        inputs = [items.reshape(-1).view(kind) for items, kind in zip(input_items, self._inputs, strict=True)]
        if not output_items:
            return None if self.step(inputs, min(len(inputs[0]), self._batch)) is None else 0
        records = self.step(inputs, min(len(output_items[0]), self._batch))
        if records is None:
            return None
        if len(records):
            if records.dtype != self._output:
                raise TypeError("step() returned records of another layout than the block's output.")
            as_bytes = np.ascontiguousarray(records).view(np.uint8)  # Copied whole, not field by field.
            output_items[0][: len(records)] = as_bytes.reshape(len(records), -1)
        return len(records)

    def guard(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Call a function. If it raises, end the flowgraph and return None."""
        try:
            return function(*arguments)
        except BaseException as fault:
            self.watch.report(fault, self.name())
            return None


class SourceBlock(Block):
    """A block that only gives records. Subclasses write `read`."""

    #: False for a source that is fed by messages alone: its `read` never waits, and a message wakes it.
    waits = True

    def __init__(self, name: str, output: np.dtype) -> None:
        super().__init__(name, output=output)
        self._backlog: np.ndarray = np.zeros(0, output)
        if self.waits:
            self.set_blkd_input_timer_value(0)  # Or GNU Radio sleeps 250 ms whenever a source gives nothing.

    def read(self, room: int) -> np.ndarray | None:
        """Any number of records, best at most `room`, or None at the end.

        With none ready, wait for some for up to `PATIENCE_S`, and then return an empty array.
        """
        raise NotImplementedError

    def step(self, inputs: list[np.ndarray], room: int) -> np.ndarray | None:
        records = self._backlog if len(self._backlog) else self.read(room)
        if records is None:
            return None
        self._backlog = records[room:]
        return records[:room]


class StageBlock(Block):
    """A block around a function that turns a batch of records into as many, or fewer."""

    def __init__(
        self, name: str, process: Callable[[np.ndarray], np.ndarray], takes: np.dtype, gives: np.dtype
    ) -> None:
        super().__init__(name, [takes], gives)
        self._process = process

    def step(self, inputs: list[np.ndarray], room: int) -> np.ndarray:
        batch = inputs[0][:room]
        records = self._process(batch)
        self.consume(0, len(batch))
        return records


class Sink(Protocol):
    """Where records end up."""

    def write(self, records: np.ndarray, /) -> object:
        """Take a batch, which is the sink's to keep."""

    def close(self) -> object:
        """Keep what was written."""

    def discard(self) -> object:
        """Forget what was written."""


class FunctionSink(Block):
    """A block that passes each batch to a function, which may keep it."""

    def __init__(self, function: Callable[[np.ndarray], object], takes: np.dtype, name: str = "Sink") -> None:
        super().__init__(name, [takes])
        self._function = function

    def step(self, inputs: list[np.ndarray], room: int) -> np.ndarray:
        self._function(keep(inputs[0][:room]))
        self.consume(0, room)
        return inputs[0][:0]


class SinkBlock(FunctionSink):
    """A block around a `Sink`, which is opened as the graph starts.

    It is closed at the end of the stream and when the graph is stopped, and is discarded after a fault.
    """

    def __init__(self, name: str, open_sink: Callable[[], Sink], takes: np.dtype) -> None:
        super().__init__(self._write, takes, name)
        self._open_sink = open_sink
        self.sink: Sink | None = None

    def open(self) -> None:
        self.sink = self._open_sink()

    def _write(self, records: np.ndarray) -> None:
        assert self.sink is not None
        self.sink.write(records)

    def close(self) -> None:
        if self.sink is not None:
            (self.sink.discard if self.watch.fault else self.sink.close)()


def keep(records: np.ndarray) -> np.ndarray:
    """A copy of a block's input that stays valid after the step."""
    return records.view(np.uint8).copy().view(records.dtype)
