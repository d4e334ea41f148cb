"""Packed samples, ION metadata, and SigMF as its own package writes it."""

import json
import tarfile

import numpy as np
import pytest

from srgps.errors import InputError
from srgps.formats.samples import ion, sigmf
from srgps.formats.samples.metadata import described_channels, metadata_of
from srgps.formats.samples.raw import Samples

XML = """<?xml version="1.0" encoding="UTF-8"?>
<metadata xmlns="http://www.ion.org/standards/sdrwg/schema/metadata.xsd">
<system id="s"><freqbase format="MHz">2</freqbase></system>
<band id="b"><centerfreq format="GHz">1.57542</centerfreq>
<translatedfreq format="kHz">500</translatedfreq></band>
<lane id="l"><system id="s"/><block>{block}<chunk>{chunk}<lump>{lump}
<stream id="a">{stream}<band id="b"/></stream></lump></chunk></block></lane>
<file><url>{url}</url>{file}<lane id="l"/></file></metadata>"""
DEFAULTS = {
    "block": "cycles=0",
    "chunk": "sizeword=1 countwords=1",
    "lump": "",
    "stream": "ratefactor=1 quantization=2 packedbits=2 format=IF encoding=TCA",
    "file": "",
}


def described(folder, data, url="a.bin", **changes):
    def elements(name):
        values = dict(pair.split("=") for pair in f"{DEFAULTS[name]} {changes.get(name, '')}".split())
        return "".join(f"<{tag}>{value}</{tag}>" for tag, value in values.items())

    (folder / "a.bin").write_bytes(bytes.fromhex(data))
    (folder / "a.xml").write_text(XML.format(url=url, **{name: elements(name) for name in DEFAULTS}))
    return ion.read(folder / "a.xml")[0]


def numbers(samples):
    whole = samples.values(0, len(samples))
    assert np.array_equal(samples.values(1, len(samples) - 1), whole[1:])
    return whole.ravel().tolist()


@pytest.mark.parametrize(
    ("name", "channel", "channels", "expected"),
    [
        ("ri2", 0, 1, [1, 3, -3, -1, -1, -1, 1, 1]),
        ("ri2_le", 0, 1, [-1, -3, 3, 1, 1, 1, -1, -1]),
        ("cs2", 0, 1, [1, 3, -1, -3, -3, -3, 1, 1]),
        ("cu2", 1, 2, [1, 3, -3, -3]),
        ("ci4", 0, 1, [3, -9, -1, 1]),
        ("ci1", 0, 2, [1, 1, -1, 1, -1, -1, 1, 1]),
    ],
)
def test_packed_raw_types(tmp_path, name, channel, channels, expected):
    (tmp_path / "a").write_bytes(bytes([0b00011011, 0b11110000]))
    samples = Samples(path=tmp_path / "a", sample_type=name, rate_hz=2e6, channel=channel, channels=channels)
    assert numbers(samples) == expected


@pytest.mark.parametrize(
    ("data", "changes", "expected"),
    [
        ("1b", {"stream": "encoding=TC"}, [0, 1, -2, -1]),
        ("1b", {"stream": "encoding=OB"}, [-2, -1, 0, 1]),
        ("1b", {"stream": "encoding=SM"}, [0, 1, 0, -1]),
        ("1b", {"stream": "encoding=MSA"}, [1, -1, 3, -3]),
        ("1b", {"stream": "encoding=OGA"}, [-3, -1, 3, 1]),
        ("1b", {"stream": "format=IFn"}, [-1, -3, 3, 1]),
        ("1b", {"stream": "format=QnI packedbits=4"}, [3, -1, -1, 3]),
        ("1b", {"lump": "shift=Right"}, [-1, -3, 3, 1]),
        ("1b", {"stream": "ratefactor=2 packedbits=4 shift=Right"}, [3, 1, -1, -3]),
        ("1b", {"stream": "packedbits=4 alignment=Right"}, [3, -1]),
        ("1b", {"stream": "quantization=3 packedbits=3", "chunk": "padding=Head"}, [7, 7]),
        ("1bf0", {"chunk": "sizeword=2 endian=Little"}, [-1, -1, 1, 1, 1, 3, -3, -1]),
        ("1bf0", {"chunk": "sizeword=2 endian=Big"}, [1, 3, -3, -1, -1, -1, 1, 1]),
        ("1bf0", {"chunk": "countwords=2 wordshift=Right"}, [-1, -1, 1, 1, 1, 3, -3, -1]),
        ("fff001", {"chunk": "countwords=3", "stream": "quantization=12 packedbits=12 encoding=TC"}, [-1, 1]),
        (
            "0000c03f" * 2,
            {"chunk": "sizeword=4", "stream": "quantization=32 packedbits=32 encoding=FP"},
            [1.5] * 2,
        ),
        (
            "ee" + "aa0102bbbb" + "aa0304bbbb" + "aa05",
            {
                "block": "cycles=2 sizeheader=1 sizefooter=2",
                "stream": "quantization=8 packedbits=8 encoding=TC",
                "file": "offset=1",
            },
            [1, 2, 3, 4, 5],
        ),
    ],
)
def test_ion_layouts(tmp_path, data, changes, expected):
    samples = described(tmp_path, data, **changes)
    assert numbers(samples) == expected and samples.centre_hz == 1574.92e6
    assert metadata_of(tmp_path / "a.bin") == tmp_path / "a.xml"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"stream": "encoding=ZZ"}, '<encoding> of <stream id="a">.*Choose from'),
        ({"stream": "packedbits=1"}, "too few"),
        ({"chunk": "countwords=many"}, "countwords.*must be a number"),
        ({"block": "cycles=1 sizeheader=1e9"}, "nearly all header"),
        ({"url": "gone.bin"}, "gone.bin is not a file"),
        ({"url": "../secret"}, "outside its folder"),
        ({"url": "link"}, "outside its folder"),
        ({"url": "&x;"}, "not complete XML"),
    ],
)
def test_bad_ion_metadata_is_refused(tmp_path, changes, words):
    (tmp_path / "secret").write_text("not samples")
    (folder := tmp_path / "recording").mkdir()
    (folder / "link").symlink_to(tmp_path / "secret")
    with pytest.raises(InputError, match=words):
        described(folder, "00", **changes)


def test_entities_are_refused_and_a_recorders_own_path_is_forgiven(tmp_path):
    assert described(tmp_path, "00", url=r"D:\field\a.bin").path == tmp_path / "a.bin"
    entity = f'<!DOCTYPE m [<!ENTITY x SYSTEM "{(tmp_path / "a.bin").as_uri()}">]>\n<metadata '
    (tmp_path / "a.xml").write_text((tmp_path / "a.xml").read_text().replace("<metadata ", entity))
    with pytest.raises(InputError, match="entities"):
        ion.read(tmp_path / "a.xml")


@pytest.mark.parametrize("absolute", [False, True])
def test_sigmf_cannot_name_a_file_outside_its_folder(tmp_path, absolute):
    (folder := tmp_path / "recording").mkdir()
    (tmp_path / "secret.sigmf-meta").write_text("{}")
    name = str(tmp_path / "secret.sigmf-meta") if absolute else "../secret.sigmf-meta"
    fields = {"core:datatype": "ci8", "core:sample_rate": 2e6, "core:dataset": name}
    (folder / "a.sigmf-meta").write_text(json.dumps({"global": fields}))
    (folder / "a.sigmf-collection").write_text(json.dumps({"collection": {"core:streams": [{"name": name}]}}))
    for each in ("a.sigmf-meta", "a.sigmf-collection"):
        with pytest.raises(InputError, match="outside its folder"):
            sigmf.read(folder / each)


def test_an_archive_of_three_channels_from_the_sigmf_package(tmp_path):
    from sigmf import SigMFFile

    values = np.arange(-300, 300, dtype="<i2").reshape(100, 3, 2)
    values.tofile(tmp_path / "a.sigmf-data")
    fields = {"core:datatype": "ci16_le", "core:sample_rate": 4e6, "core:num_channels": 3}
    recording = SigMFFile(data_file=tmp_path / "a.sigmf-data", global_info=fields)
    recording.add_capture(0, {"core:frequency": 1575.42e6})
    recording.archive(str(tmp_path / "b.sigmf"))
    channels = described_channels(metadata_of(tmp_path / "b"))
    assert [numbers(each) for each in channels] == [values[:, k].ravel().tolist() for k in range(3)]

    (tmp_path / "cut.sigmf").write_bytes((tmp_path / "b.sigmf").read_bytes()[:700])
    tarfile.open(tmp_path / "empty.sigmf", "w").close()
    for name, words in (("cut.sigmf", "cut.sigmf"), ("empty.sigmf", "holds no"), ("b.sigmf.gz", "Unpack")):
        with pytest.raises(InputError, match=words):
            described_channels(metadata_of(tmp_path / name))
