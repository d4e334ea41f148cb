"""Text in an encoding that is not known, and names that the locale cannot spell."""

import os
import subprocess
import sys

import pytest

from srgps.files.table import Table

ASCII = {"LC_ALL": "C", "PYTHONUTF8": "0"}


@pytest.mark.parametrize(
    ("name", "encoding", "warned"),
    [("Пункт 1", "cp1251", 1), ("基準点", "shift_jis", 1), ("Пункт 1", "utf-16", 0), ("Point", "cp1251", 0)],
)
def test_a_name_that_may_be_garbled_gets_one_warning(tmp_path, caplog, name, encoding, warned):
    (tmp_path / "t.csv").write_bytes(f"name,x,note\n{name},1,я\n{name},2,\n".encode(encoding))
    names = Table(tmp_path / "t.csv", ["name", "x"]).texts("name")
    assert len(caplog.records) == caplog.text.count("t.csv line 2 is not UTF-8") == warned
    assert warned or names == [name, name]


def test_the_command_takes_any_name_in_an_ascii_locale(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import sys\nfrom srgps.cli.main import main\nsys.argv[1:] = ['keys', 'ключи']\nmain()\n", "utf-8"
    )
    done = subprocess.run([sys.executable, script], cwd=tmp_path, env=os.environ | ASCII, capture_output=True)
    assert done.returncode == 0, done.stderr
    assert "ключи".encode() in os.listdir(bytes(tmp_path))


@pytest.mark.parametrize("opener", ["atomic.AtomicFile", "compression.ByteStream", "folders.make_folder"])
def test_the_library_names_the_locale(tmp_path, opener):
    script = f"from srgps.files import {opener.split('.')[0]}; {opener}({'Пункт'!a})"
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=os.environ | ASCII, capture_output=True
    )
    assert b"InputError" in (last := done.stderr.splitlines()[-1]) and b"locale" in last


def test_thousands_may_be_set_apart_by_blanks_or_apostrophes(tmp_path):
    (tmp_path / "t.csv").write_text("a;b\n116\u00a0400,5;1'234\n4\u202f075\u202f580;2 320\n", "utf-8")
    table = Table(tmp_path / "t.csv", ["a", "b"])
    assert [table.numbers(name, 0, 1e7).tolist() for name in "ab"] == [[116400.5, 4075580], [1234, 2320]]
