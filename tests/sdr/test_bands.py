import json
import os

import numpy as np
import pytest

from srgps.errors import InputError
from srgps.sdr.bands import Raw, files_of, open_channels
from srgps.sdr.ends import open_ends


def edit(path, section, key, value):
    content = json.loads(path.read_text())
    (content[section][0] if section == "captures" else content[section])[key] = value
    path.write_text(json.dumps(content))


def ifs_hz(channels):
    return [{band: samples.if_hz for band, samples in channel.items()} for channel in channels]


@pytest.mark.parametrize(
    "names",
    [
        ["rover.sigmf-collection"],
        ["rover"],
        ["rover-l2.sigmf-meta", "rover-l1.sigmf-data"],
        ["rover-l1", "rover-l2"],
    ],
)
def test_sigmf_under_any_name_and_in_any_order(recordings, names):
    channels = open_channels([recordings / name for name in names], Raw())
    assert [path.name for path in files_of(channels)] == ["rover-l1.sigmf-data", "rover-l2.sigmf-data"]
    assert channels[0][1].duration_s == 30 and ifs_hz(channels) == [{1: 0}, {2: 0}]


def test_the_if_follows_the_centre_frequency_unless_it_is_given(recordings):
    edit(recordings / "rover-l2.sigmf-meta", "captures", "core:frequency", 1227.5e6)
    assert open_channels([recordings / "rover"], Raw())[1][2].if_hz == pytest.approx(100e3)
    assert ifs_hz(open_channels([recordings / "rover"], Raw(if_hz=(5, -7)))) == [{1: 5}, {2: -7}]
    with pytest.raises(InputError, match="2 bands, but --if has 3"):
        open_channels([recordings / "rover"], Raw(if_hz=(5, -7, 0)))


def test_one_raw_file_holds_a_band_for_each_if(tmp_path):
    (tmp_path / "a").write_bytes(bytes([1, 2, 3, 4]))
    os.truncate(tmp_path / "a", 4 * 60_000_000)
    channels = open_channels([tmp_path / "a"], Raw(2e6, "ci8", (0, 0)))
    assert [channel[1].read(0, 1)[0] for channel in channels] == [1 + 2j, 3 + 4j]
    with pytest.raises(InputError, match="give --sample-rate and --sample-type"):
        open_channels([tmp_path / "a"], Raw())
    with pytest.raises(InputError, match=r"15\.0 s of samples is too short"):
        open_ends([str(tmp_path / "a")] * 2, Raw(2e6, "ci16", (0, 0)), Raw())
    with pytest.raises(InputError, match=r"real samples.*--if"):
        open_channels([tmp_path / "a"], Raw(2e6, "ri8"))


def test_with_no_if_the_samples_tell_one_band_from_two(one_second, tmp_path):
    l1, l2 = (np.fromfile(one_second / f"base-l{band}.sigmf-data", np.int16, 400_000) for band in (1, 2))
    np.stack([l1, l2], axis=1).tofile(tmp_path / "two.cs8")
    l1.tofile(tmp_path / "one.cs8")
    assert [len(open_channels([tmp_path / name], Raw(1.28e6))) for name in ("one.cs8", "two.cs8")] == [1, 2]


def test_a_channel_that_holds_no_band_is_left_out(recordings, caplog):
    edit(recordings / "rover-l2.sigmf-meta", "captures", "core:frequency", 1278.75e6)
    assert ifs_hz(open_channels([recordings / "rover"], Raw())) == [{1: 0}] and "left out" in caplog.text
    with pytest.raises(InputError, match=r"1278\.750 MHz, and does not hold L1, L2 or L5"):
        open_channels([recordings / "rover-l2"], Raw())


@pytest.mark.parametrize(
    ("names", "files", "measured", "navigation"),
    [
        ("rover base", [2, 2], [], []),
        ("rover-l1 rover-l2 base-l1 base-l2", [2, 2], [], []),
        ("rover-l?.sigmf-meta base-l1", [2, 1], [], []),
        ("rover-l1 rover-l2 base.obs nav.rnx", [2], ["base"], ["nav.rnx"]),
        ("rover.obs base", [2], ["rover"], []),
    ],
)
def test_the_ends_are_told_apart(recordings, monkeypatch, names, files, measured, navigation):
    monkeypatch.chdir(recordings)
    ends = open_ends(names.split(), Raw(), Raw())
    assert [len(each) for each in ends.radios.values()] == files
    assert (list(ends.measured), ends.navigation) == (measured, navigation)


def test_each_end_may_be_another_radio(recordings, monkeypatch):
    monkeypatch.chdir(recordings)
    for role in ("rover", "base"):
        os.link(f"{role}-l1.sigmf-data", f"{role}.bin")
    radios = open_ends(["rover.bin", "base.bin"], Raw(1.28e6, "ci8", (0,)), Raw(None, "cu4", (9e3,))).radios
    found = [(each[0][1].rate_hz, each[0][1].sample_type, each[0][1].if_hz) for each in radios.values()]
    assert found == [(1.28e6, "ci8", 0), (1.28e6, "cu4", 9e3)]
    assert len(open_ends(["rover.bin", "base"], Raw(1.28e6, "ci8", (0,)), Raw()).radios["base"]) == 2
    with pytest.raises(InputError, match="share a file"):
        open_ends(["rover.bin", "rover"], Raw(1.28e6, "ci8", (0,)), Raw())
