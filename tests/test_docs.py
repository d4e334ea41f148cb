"""The manual's examples run, and its links lead somewhere.

A page's `python` blocks, and the `$ ` lines of its `console` blocks, run in order in one empty folder that
holds a copy of rinex_samples/. The Python blocks of a page share their names.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from srgps.cli.main import run

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r"^( *)```(\w*)\n(.*?)^\1```", re.MULTILINE | re.DOTALL)


def examples_of(page):
    for indent, language, text in FENCE.findall(page.read_text("utf-8")):
        text = re.sub(f"(?m)^{indent}", "", text)
        if language == "python":
            yield language, text
        elif language == "console":
            yield from ((language, line) for line in re.findall(r"(?m)^\$ (.*)", text.replace("\\\n", " ")))


def run_command(line):
    """A plain call of the command runs in this process, to save loading it again. The rest get a shell."""
    words = shlex.split(line, comments=True)
    if words[0] in ("gr-srgps", "./gr-srgps") and not re.search(r"[|&;<>$*?{~]", line):
        return run(words[1:])
    return subprocess.run(["bash", "-eo", "pipefail", "-c", line], stdin=subprocess.DEVNULL).returncode


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "rinex_samples", tmp_path / "rinex_samples")
    (tmp_path / "gr-srgps").write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -m srgps "$@"\n')
    (tmp_path / "gr-srgps").chmod(0o755)
    for path in (Path(sys.executable).parent, tmp_path):
        monkeypatch.setenv("PATH", str(path), prepend=os.pathsep)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(examples_of(page))], ids=lambda page: page.name
)
def test_examples_run(page, folder, program):
    examples, names = list(examples_of(page)), {"__name__": "__main__"}
    if any(re.search(r"srgps\.blocks|companion", text) for _, text in examples):
        program("grcc")
    for language, text in examples:
        if language == "python":
            exec(compile(text, page.name, "exec"), names)
        else:
            assert run_command(text) == 0, text


def anchors_of(page):
    headings = re.findall(r"(?m)^#+ (.*)", FENCE.sub("", page.read_text("utf-8")))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", FENCE.sub("", page.read_text("utf-8"))
    ):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors_of(target), f"{name}#{anchor}"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if page.relative_to(ROOT).as_posix() not in readme] == []
