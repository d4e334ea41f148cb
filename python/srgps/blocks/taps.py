"""Blocks that hand records to GNU Radio's own blocks: as streams of floats, and as PDUs."""

from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from srgps.blocks.base import Block, FunctionSink
from srgps.blocks.fields import Fields
from srgps.formats.outputs.json_lines import compact_json
from srgps.formats.tables.truth import Truth, read_truth
from srgps.gnss.time import SECOND_NS
from srgps.link.solutions import solution_messages
from srgps.ranges import check_range
from srgps.records import SOLUTION

PDU_PORT = "pdus"
TIME_TAG = "rx_time"


class _SimulatedTruth(Truth):
    def __init__(self, simulation: Any) -> None:
        super().__init__("the simulation", {})
        self._simulation = simulation

    def baselines_m(self, solutions: np.ndarray) -> np.ndarray:
        if not len(solutions):
            return np.zeros((0, 3))
        return np.where(solutions["touchdown"][:, None], np.nan, self._simulation.truth(solutions["time_ns"]))


class RecordToFloats(Block):
    """A float output for each of `fields`, which `Fields` explains. `missing` stands for what is absent.

    `truth` is a CSV file, a vector or a Simulator Source. Each record gives the last `window` values, of
    which the newest is tagged `rx_time` with whole and fractional GPS seconds.
    """

    def __init__(
        self, fields: str, record: str = "SOLUTION", truth: Any = "", window: int = 1, missing: float = np.nan
    ) -> None:
        check_range("the window", window, 1, 8192)
        if hasattr(truth, "simulation"):
            truth = _SimulatedTruth(truth.simulation)
        self._fields = Fields(record, fields, read_truth(truth) if truth else None)
        ports = len(self._fields.names)
        super().__init__("Record to Floats", [self._fields.layout], np.dtype(np.float32), ports)
        self.reads = [Path(truth)] if truth and isinstance(truth, str | Path) else []
        self._window, self._missing = int(window), missing
        self._past = np.full((self._window - 1, ports), missing, np.float32)
        self.set_output_multiple(self._window)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        for port in range(ports):
            self.set_min_output_buffer(port, 1024 * (8 + self._window // 128))

    def _work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        window = self._window
        batch = input_items[0].reshape(-1).view(self._fields.layout)[: len(output_items[0]) // window]
        values = self._fields.process(batch)
        series = np.concatenate([self._past, np.where(np.isnan(values), self._missing, values)])
        self._past = series[len(batch) :]
        frames = np.lib.stride_tricks.sliding_window_view(series, window, axis=0)
        times = [_time_tag(time_ns) for time_ns in batch["time_ns"].tolist()]
        for port, items in enumerate(output_items):
            items.reshape(-1).view(np.float32)[: len(batch) * window] = frames[:, port].ravel()
            for count, time in enumerate(times, 1):
                self.add_item_tag(
                    port, self.nitems_written(port) + count * window - 1, pmt.intern(TIME_TAG), time
                )
        self.consume(0, len(batch))
        return len(batch) * window


def _time_tag(time_ns: int) -> Any:
    seconds, rest_ns = divmod(max(time_ns, 0), SECOND_NS)
    return pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(rest_ns / SECOND_NS))


class SolutionToPdu(FunctionSink):
    """A PDU for each `SOLUTION` record. Its metadata has the CSV's columns, and its bytes a line of JSON."""

    def __init__(self) -> None:
        super().__init__(self._send, SOLUTION, "Solution to PDU")
        self._publish = self.announce(PDU_PORT)

    def _send(self, solutions: np.ndarray) -> None:
        for message in solution_messages(solutions):
            line = (compact_json(message) + "\n").encode()
            self._publish(pmt.cons(pmt.to_pmt(message), pmt.init_u8vector(len(line), list(line))))
