"""Independent calls on local processes. The cluster is tested with the commands that use it."""

import math
import os
import signal

import pytest

from srgps.errors import InputError, SrgpsError
from srgps.study.parallel import run_all


@pytest.mark.parametrize("options", [{"workers": 1}, {"workers": 2}, {"workers": 2, "isolate": True}])
def test_each_result_comes_with_its_index(options):
    assert dict(run_all(math.sqrt, [9, 16, 25], **options)) == {0: 3, 1: 4, 2: 5}


def test_a_failure_is_raised_and_a_dead_worker_does_not_hang():
    with pytest.raises(ValueError):
        list(run_all(math.sqrt, [1, -1], workers=2))
    with pytest.raises(SrgpsError, match="worker process died"):
        list(run_all(os._exit, [1, 1], workers=2))


def test_isolated_calls_may_print_raise_or_die():
    results = dict(run_all(signal.raise_signal, [signal.SIGKILL, "no signal", signal.SIGCHLD], isolate=True))
    assert "killed by signal 9" in str(results[0]) and "TypeError" in str(results[1]) and results[2] is None
    assert list(run_all(print, ["noise"], isolate=True)) == [(0, None)]


def test_no_workers_is_refused():
    with pytest.raises(InputError, match="workers"):
        list(run_all(abs, [1], workers=0))
