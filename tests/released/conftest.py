"""Every test here runs in a copy of what the release stored."""

import shutil

import pytest

from release import STORED


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
