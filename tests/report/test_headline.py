import pytest

from rinex_edits import Pair
from srgps.cli.main import run


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    return Pair(tmp_path_factory.mktemp("headline"), duration_s=600)


@pytest.mark.parametrize("engine", [[], ["--engine", "python"]])
def test_epochs_before_and_after_the_bases_recording_are_counted(pair, capsys, engine):
    files = pair.paths["rover"], pair.save(pair.epochs("base")[20:80]), pair.paths["nav"]
    assert run(["solve", *map(str, files), "-o", str(pair.folder / "out.csv"), *engine]) == 0
    assert "of 600 epochs, of which 540 had no base data and so no row" in "".join(capsys.readouterr())
