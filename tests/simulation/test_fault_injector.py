"""Faults added to epochs."""

import numpy as np
import pytest

from srgps.errors import InputError
from srgps.records import EPOCH
from srgps.simulation.faults import Fault, FaultInjector

L1_M, L2_M, GAMMA = 0.190293673, 0.244210213, (77 / 60) ** 2


def added(batch=10, **fault):
    """What ten seconds of G05 gain on L1 and L2: metres of code, and cycles."""
    epochs = np.zeros(10, EPOCH)
    epochs["time_ns"], epochs["count"] = (10**9 + np.arange(10)) * 10**9, 3
    epochs["satellite"][:, :4], epochs["band"][:, :4] = (5, 5, 105, 5), (1, 2, 1, 1)
    injector = FaultInjector(Fault(satellite="g5", **fault))
    faulty = np.concatenate([injector.process(epochs[at : at + batch]) for at in range(0, 10, batch)])
    assert not epochs["code_m"].any() and not epochs["phase_cycles"].any() and not faulty["flags"].any()
    assert not faulty["code_m"][:, 2:].any() and not faulty["phase_cycles"][:, 2:].any()
    return np.hstack([faulty["code_m"][:, :2], faulty["phase_cycles"][:, :2]])


@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        ({"kind": "range"}, (1, 1, 1 / L1_M, 1 / L2_M)),
        ({"kind": "code"}, (1, 1, 0, 0)),
        ({"kind": "carrier"}, (0, 0, 1 / L1_M, 1 / L2_M)),
        ({"kind": "front"}, (1, GAMMA, -1 / L1_M, -GAMMA / L2_M)),
        ({"kind": "slip", "band": 2}, (0, 0, 0, 1)),
    ],
)
def test_each_kind(fault, expected):
    assert added(size=1, **fault)[0] == pytest.approx(expected)


@pytest.mark.parametrize("batch", [1, 3, 10])
def test_a_ramp_starts_holds_and_ends_wherever_batches_are_cut(batch):
    gained = added(batch, size=2, start_s=2, ramp_s=4, duration_s=6)
    assert gained[:, 0].tolist() == [0, 0, 0, 0.5, 1, 1.5, 2, 2, 0, 0]


def test_a_slip_is_whole_cycles():
    assert set(added(kind="slip", size=2.2, ramp_s=7)[:, 2]) == {0, 1, 2}


@pytest.mark.parametrize(
    ("fault", "complaint"),
    [
        ({"satellite": "13"}, "as in G13"),
        ({"kind": "carier"}, "Did you mean 'carrier'"),
        ({"band": 7}, r"\[1, 2, 5\]"),
        ({"size": float("nan")}, "size is nan"),
    ],
)
def test_a_bad_fault_is_refused(fault, complaint):
    with pytest.raises(InputError, match=complaint):
        Fault(**{"satellite": "G05"} | fault)
