"""Entry points for the metadata of radio samples: ION's XML, and SigMF archives."""

import io
import tarfile
from pathlib import Path

import seeds
from targets import Target

from srgps.formats.samples import ion, sigmf
from srgps.formats.samples.raw import Samples

_DATA = bytes(range(256)) * 4


def _ion_seeds() -> list[bytes]:
    path = seeds.folder() / "samples.bin"
    path.write_bytes(_DATA)
    streams = [Samples(path=path, sample_type="ci2", rate_hz=4e6, centre_hz=1575.42e6)]
    ion.write(path.with_suffix(ion.SUFFIX), streams, "A comment")
    text = path.with_suffix(ion.SUFFIX).read_bytes()
    return [text, text.replace(b"<cycles>0", b"<cycles>9").replace(b"<sizeheader>0", b"<sizeheader>6")]


def _archive_seeds() -> list[bytes]:
    whole = io.BytesIO()
    with tarfile.open(fileobj=whole, mode="w") as archive:
        for suffix, data in ((sigmf.META, seeds.SIGMF[0]), (sigmf.DATA, _DATA)):
            member = tarfile.TarInfo("a/a" + suffix)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return [whole.getvalue()[:3584]]


def _unpack(channels: list[Samples]) -> None:
    for samples in channels:
        assert len(samples.read(0, len(samples))) == len(samples)


def _ion(path: Path) -> None:
    (path.parent / "samples.bin").write_bytes(_DATA)
    _unpack(ion.read(path))


def _archive(path: Path) -> None:
    (named := path.with_name("samples" + sigmf.ARCHIVE)).write_bytes(path.read_bytes())
    _unpack(sigmf.read(named))


TARGETS = {"ion": Target(_ion_seeds, _ion), "sigmf-archive": Target(_archive_seeds, _archive)}
