import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from srgps.errors import InputError
from srgps.formats.samples import sigmf
from srgps.formats.samples.raw import Samples

VALUES = np.array([[3, -4], [-100, 90], [0, 1]])
META = {
    "global": {"core:datatype": "ci8", "core:sample_rate": 2e6, "core:version": "1.0.0"},
    "captures": [{"core:sample_start": 0, "core:frequency": 1575.42e6}],
}


@pytest.mark.parametrize(
    ("name", "dtype", "zero"),
    [
        ("ci8", "i1", 0),
        ("cu8", "u1", 127.5),
        ("ci16_be", ">i2", 0),
        ("ISHORT", "<i2", 0),
        ("cf32_le", "<f4", 0),
        ("cf64_be", ">f8", 0),
    ],
)
def test_sample_types(tmp_path, name, dtype, zero):
    np.ceil(VALUES + zero).astype(dtype).tofile(tmp_path / "a")
    samples = Samples(path=tmp_path / "a", sample_type=name, rate_hz=2e6)
    assert len(samples) == 3
    assert samples.read(1, 2).tolist() == ((VALUES[1:] + zero % 1) @ [1, 1j]).tolist()


def test_real_samples_of_two_channels_after_a_header(tmp_path):
    (tmp_path / "a").write_bytes(b"head" + VALUES.astype("i1").tobytes() + b"x")
    samples = Samples(
        path=tmp_path / "a", sample_type="ri8", rate_hz=2e6, channel=1, channels=2, header_bytes=4
    )
    assert samples.read(0, len(samples)).tolist() == [-4, 90, 1]
    with pytest.raises(InputError, match="became shorter"):
        samples.read(0, 4)


def test_the_if_is_removed_with_no_jump_between_reads(tmp_path):
    np.exp(2j * np.pi * -123_456.7 / 2e6 * np.arange(100_000)).astype("<c8").tofile(tmp_path / "a")
    samples = Samples(path=tmp_path / "a", sample_type="cf32", rate_hz=2e6, if_hz=-123_456.7)
    assert np.abs(np.append(samples.read(0, 33_333), samples.read(33_333, 66_667)) - 1).max() < 1e-5


def read_meta(folder, content):
    (folder / "a.sigmf-data").write_bytes(bytes(8))
    (folder / "a.sigmf-meta").write_text(content if isinstance(content, str) else json.dumps(content))
    return sigmf.read(folder / "a.sigmf-meta")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('{"global": ', "not valid JSON.*line 1"),
        pytest.param("[" * 100_000, "not valid JSON", id="deep"),
        ([], "'global' is missing"),
        (META | {"global": META["global"] | {"core:version": "2.0.0"}}, "Upgrade"),
        (META | {"global": META["global"] | {"core:sample_rate": "2M"}}, "core:sample_rate.*a number"),
        (META | {"global": META["global"] | {"core:sample_rate": 2}}, "sample rate.*from 1.2e"),
        (META | {"global": META["global"] | {"core:datatype": "ci3"}}, "'ci3' is unknown"),
        (META | {"global": META["global"] | {"core:dataset": "gone.bin"}}, "gone.bin is not a file"),
        (META | {"captures": [{"core:frequency": 1e9}, {"core:frequency": 2e9}]}, "retuned"),
        (
            META | {"captures": [{"core:global_index": 0}, {"core:sample_start": 2, "core:global_index": 9}]},
            "interrupted",
        ),
    ],
)
def test_bad_metadata_is_refused(tmp_path, content, words):
    with pytest.raises(InputError, match=words):
        read_meta(tmp_path, content)


KEYS = (
    "datatype",
    "sample_rate",
    "version",
    "num_channels",
    "dataset",
    "frequency",
    "header_bytes",
    "global_index",
)
SCALARS = (
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text()
    | st.sampled_from([10**400, "x" * 5000, "a\0"])
)


@given(st.sampled_from(KEYS), SCALARS | st.lists(SCALARS, max_size=1))
def test_any_value_in_any_field_is_read_or_refused(tmp_path, key, value):
    change = {f"core:{key}": value}
    try:
        channels = read_meta(
            tmp_path, {"global": META["global"] | change, "captures": [META["captures"][0] | change]}
        )
    except InputError as error:
        assert str(tmp_path) in str(error) or key == "dataset"
    else:
        assert all(len(samples.read(0, len(samples))) <= 4 for samples in channels)
