import bz2
import gzip
import io
import lzma
import os
import subprocess
import sys
import threading
import zipfile
from pathlib import Path

import hatanaka
import ncompress
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rinex_edits import Pair, contents, read, split, zipped
from srgps.errors import InputError
from srgps.files import limits
from srgps.files.compression import ByteStream, read_bytes
from srgps.files.text import decode, read_text

PACKERS = [gzip.compress, bz2.compress, lzma.compress, ncompress.compress, zipped]
CAPPED_RUNS = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))
from srgps.cli.main import run
for line in sys.stdin:
    print(run(["solve", *line.rstrip().split("|"), "--engine", "python"]))
"""


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    return Pair(tmp_path_factory.mktemp("pair"), duration_s=60)


@pytest.mark.parametrize("pack", PACKERS)
def test_reads_of_any_size_give_the_content(pair, pack):
    plain = pair.text().encode() * 5
    with ByteStream(pair.save(gzip.compress(pack(plain)) if pack is not zipped else pack(plain))) as stream:
        assert stream.peek(7) == plain[:7]
        assert b"".join(stream.read(size) for size in (1, 300_000, 13, 10**7)) == plain
        assert (stream.read(1), stream.cut, stream.progress) == (b"", False, pytest.approx(1, abs=0.01))


@pytest.mark.parametrize("pack", [gzip.compress, lzma.compress, ncompress.compress, hatanaka.rnx2crx])
def test_cut_container_gives_the_epochs_before_the_cut(pair, pack, caplog):
    packed = pack(pair.text().encode())
    found = read(pair.save(packed[: len(packed) * 3 // 4]))
    assert 30 < len(found) < 60
    assert contents(found) == contents(pair.epochs()[: len(found)])
    assert caplog.text.count("cut off") == 1


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_damaged_container_is_refused(pair, pack):
    packed = bytearray(pack(pair.text().encode()))
    packed[len(packed) // 2] ^= 0x55
    with pytest.raises(InputError, match="is damaged"):
        read_bytes(pair.save(bytes(packed)), limits.MAX_TEXT_BYTES)


def test_what_cannot_be_opened_is_named(tmp_path):
    with zipfile.ZipFile(tmp_path / "two", "w") as archive:
        archive.writestr("rover.obs", "a")
        archive.writestr("base.obs", "b")
    deep = b"text"
    for _ in range(limits.MAX_CONTAINERS + 1):
        deep = gzip.compress(deep)
    for name, content in {
        "deep": deep,
        "zst": b"\x28\xb5\x2f\xfd..",
        "cut": gzip.compress(b"text")[:-6],
    }.items():
        (tmp_path / name).write_bytes(content)
    os.mkfifo(tmp_path / "pipe")
    causes = {"two": "holds 2 files", "deep": "packed over", "zst": "Zstandard", "cut": "cut off"}
    for name, cause in {**causes, "pipe": "pipe", "absent": "cannot be read", "": "is a folder"}.items():
        with pytest.raises(InputError, match=cause):
            read_text(tmp_path / name)


def test_stopping_early_leaves_no_thread(pair):
    path, before = pair.save(ncompress.compress(os.urandom(2_000_000))), threading.active_count()
    with ByteStream(path) as stream:
        stream.read(10)
        assert threading.active_count() == before + 1
    assert threading.active_count() == before


@given(
    st.text(st.characters(exclude_categories=["Cs", "Cc"], exclude_characters="\ufeff"), max_size=30),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_text_survives_any_encoding(words, encoding, newline):
    text = f"# A comment\nname = {words}\n"
    assert decode(text.replace("\n", newline).encode(encoding)) == text


def test_code_page_binary_and_oversized_text(pair):
    assert read_text(pair.save("22° N, 5 €".encode("cp1252"))) == "22° N, 5 €"
    with pytest.raises(InputError, match="not a text file"):
        read_text(pair.save(b"\1\2\0\0\0\3"))
    with pytest.raises(InputError, match="larger than 1 KiB"):
        read_text(pair.save("x" * 1025), limits.KIB)


def test_huge_files_of_nothing_are_refused_under_a_memory_cap(pair):
    """The gzip, bzip2 and xz files unpack to 10 GB. Those of the slower writers go just past the limit."""
    header, epochs = split(pair.text())
    compact = hatanaka.rnx2crx(header + epochs[0])

    def bomb(start, filler, pack=gzip.compress):
        block = filler.encode() * (2**22 // len(filler))
        if pack in (zipped, ncompress.compress):
            return pair.save(pack(start.encode() + block * 6))
        return pair.save(pack(start.encode()) + pack(block) * (10**10 // len(block) + 1))

    nav_header = pair.text("nav").partition("END OF HEADER")[0] + "END OF HEADER\n"
    rovers = [bomb(start, filler) for start in ("", header + epochs[0], compact) for filler in " \n"]
    rovers += [bomb(header, " ", pack) for pack in PACKERS[1:]]
    rovers += [
        bomb(header + epochs[0], "\0"),
        bomb(header[:81], "\n"),
        bomb(header, epochs[0], lzma.compress),
    ]
    navs = [bomb(start, "\n") for start in (nav_header, "#dP2025")]
    runs = [(rover, pair.paths["nav"]) for rover in rovers] + [(pair.paths["rover"], nav) for nav in navs]
    result = subprocess.run(
        [sys.executable, "-c", CAPPED_RUNS],
        input="".join(
            f"{rover}|{pair.paths['base']}|{nav}|-o|{pair.folder}/out.csv\n" for rover, nav in runs
        ),
        env={
            **os.environ,
            "PYTHONPATH": str(Path(__file__).parents[2] / "python"),
            "OPENBLAS_NUM_THREADS": "1",
        },
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert result.stdout.split() == ["2"] * len(runs), result.stderr
    errors = [line for line in io.StringIO(result.stderr) if line.startswith("error: ")]
    assert all(path.name in error for path, error in zip(rovers + navs, errors, strict=True))
