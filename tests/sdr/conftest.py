import functools
import os
import shutil

import pytest

from srgps.cli.main import run

RATE_HZ = 1_280_000


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    """A function from options of `simulate --iq` to the folder of one second of that."""
    home = tmp_path_factory.mktemp("iq")

    @functools.cache
    def simulate(options):
        folder = home / options.replace(" ", "")
        assert run(["simulate", "--iq", "--duration", "1", *options.split(), "--out", str(folder)]) == 0
        return folder

    yield simulate
    shutil.rmtree(home)


@pytest.fixture(scope="session")
def one_second(simulated):
    return simulated(f"--sample-rate {RATE_HZ}")


@pytest.fixture
def recordings(one_second, tmp_path):
    """A simulated pair of 30 s that is silent but for its first and last seconds, so it takes little disk."""
    folder = shutil.copytree(one_second, tmp_path / "iq")
    for path in folder.glob("*.sigmf-data"):
        with path.open("r+b") as file:
            signal = file.read()
            file.seek(28 * len(signal), os.SEEK_CUR)
            file.write(signal)
    yield folder
    shutil.rmtree(folder)
