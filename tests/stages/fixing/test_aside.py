import subprocess
import sys
import threading

import pytest

from srgps.errors import SrgpsError
from srgps.stages.fixing.aside import Aside


def test_batches_wait_for_the_steps():
    go, made = threading.Event(), []

    def steps():
        yield go.wait()
        made.extend("ab")

    aside = Aside(steps(), iter(made))
    assert aside.busy
    go.set()
    assert list(aside) == ["a", "b"] and not aside.busy


def test_an_error_reaches_the_reader():
    def steps():
        yield
        raise SrgpsError("no room")

    with pytest.raises(SrgpsError, match="no room"):
        next(Aside(steps(), iter("a")))


def test_endless_steps_do_not_keep_a_program_from_ending():
    program = "from srgps.stages.fixing.aside import Aside; Aside(iter(lambda: None, 0), iter(()))"
    subprocess.run([sys.executable, "-c", program], check=True, timeout=60)
