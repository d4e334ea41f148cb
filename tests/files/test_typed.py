"""What people type or save by hand: numbers, angles, times, settings, error models and ANTEX files."""

import dataclasses
import math
from datetime import UTC, date, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rinex_edits import antex
from srgps.error_model import PRESETS, ErrorModel
from srgps.errors import InputError
from srgps.files.typed import parse_degrees, parse_number, parse_numbers, parse_time
from srgps.formats.products.antex import read_antex
from srgps.formats.tables.toml_files import model_text, read_model, read_settings
from srgps.gnss.signals import BEIDOU, GALILEO, GPS
from srgps.gnss.time import from_datetime, from_week
from srgps.settings import Settings

RANGES = {field.name: field.metadata["range"] for field in dataclasses.fields(ErrorModel)}


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    folder = tmp_path_factory.mktemp("typed")
    return lambda text, name="file.toml", encoding="utf-8": (
        (folder / name).write_text(text, encoding),
        folder / name,
    )[1]


@given(st.floats(allow_nan=False))
def test_any_float_is_read_back(value):
    assert parse_number(repr(value)) == value


@pytest.mark.parametrize(
    "text",
    ["-4075580.5", "\u22124075580,5", " -4 075 580,5", "-4,075,580.5", "-4.075.580,5", "-.40755805D+7"],
)
def test_spellings_of_a_number(text):
    assert parse_number(text) == -4075580.5


@pytest.mark.parametrize(
    "text", ["", "nan", "1,234", "1.2.3", "12 34", "1_000", "10 m", "\u0663", "9" * 5000]
)
def test_what_is_not_plainly_a_number(text):
    with pytest.raises(InputError, match="--mask is "):
        parse_number(text, "--mask")


@pytest.mark.parametrize("text", ["1.5 -2 3", "(1.5, -2, 3)", "[1.5,-2,3]", "1,5; -2; 3", "1,5\t-2  3"])
def test_vectors(text):
    assert parse_numbers(text, 3) == (1.5, -2, 3)
    with pytest.raises(InputError):
        parse_numbers(text, 2)


@pytest.mark.parametrize(
    "text", ["-22.5", "22,5S", "s 22.5", "22°30'S", "22 30 00 S", "-22:30", "22d30'0\" S"]
)
def test_spellings_of_a_latitude(text):
    assert parse_degrees(text, "NS", "the latitude") == -22.5


@pytest.mark.parametrize("text", ["22W", "-22S", "22 61", "22.5 30", "91", "2230N", "north"])
def test_what_is_not_a_latitude(text):
    with pytest.raises(InputError, match="the latitude is"):
        parse_degrees(text, "NS", "the latitude")


@given(
    st.datetimes(datetime(1980, 1, 6), datetime(2099, 12, 31)),
    st.sampled_from(
        ["%Y-%m-%dT%H:%M:%S.%f", "%Y/%m/%d %H:%M:%S,%f GPST", "%d.%m.%Y %H:%M:%S.%f", "%Y%m%dT%H%M%S.%f"]
    ),
)
def test_spellings_of_a_time(moment, form):
    assert parse_time(moment.strftime(form)) == parse_time(moment) == from_datetime(moment)


def test_weeks_dates_and_midnight():
    assert parse_time("2320:116400") == parse_time("2024-06-24 8:20") == from_week(2320, 116400)
    assert (
        parse_time("2024-06-24 24:00")
        == parse_time(date(2024, 6, 25))
        == parse_time(np.datetime64("2024-06-25"))
    )


@pytest.mark.parametrize(
    "moment",
    [
        "01/02/2024",
        "08:20",
        "2024-02-30",
        "1979-01-01",
        "2024-06-24T08:20Z",
        "2320:700000",
        datetime(2024, 1, 1, tzinfo=UTC),
    ],
)
def test_what_is_not_plainly_a_gps_time(moment):
    with pytest.raises(InputError):
        parse_time(moment)


@given(
    st.fixed_dictionaries({name: st.floats(*limits) for name, limits in RANGES.items()}),
    st.text(st.characters(exclude_categories=["Cs"])),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_any_model_is_read_back_whatever_its_comment(save, values, comment, encoding):
    model = ErrorModel(**values)
    assert read_model(save(model_text(model, comment + "\ncode_sigma_m = 9"), encoding=encoding)) == model


def test_presets_and_partial_models(save):
    assert read_model("Paper") is PRESETS["paper"]
    found = read_model(save('format_version = 2\npreset = "sdr"\ncode_tau_s = 5\nredundancy_range_m = inf\n'))
    assert found == dataclasses.replace(PRESETS["sdr"], code_tau_s=5, redundancy_range_m=math.inf)
    with pytest.raises(InputError, match="Did you mean 'paper'"):
        read_model("papr")


def test_settings_with_each_kind_of_model(save):
    model = ErrorModel(code_sigma_m=0.5)  # Files of version 1 keep the defaults that they were written for.
    save("code_sigma_m = 0.5", "mine.toml")
    start = 'systems = "g, e"\nmask_deg = 15\nbase_position_m = [4075580, 931853.5, 4801568]\n'
    expected = Settings(systems="GE", mask_deg=15, base_position_m=(4075580, 931853.5, 4801568), model=model)
    assert read_settings(save(start + 'model = "mine.toml"')) == expected
    assert read_settings(save(start + "[model]\ncode_sigma_m = 0.5")) == expected
    assert read_settings(save('model = "paper"')).model is PRESETS["paper"]


@pytest.mark.parametrize(
    ("reader", "text", "message"),
    [
        (read_settings, "mask = 15", "Did you mean 'mask_deg'"),
        (read_settings, "mask_deg = 95", "from 0 to 89"),
        (read_settings, "\nval_m = 1,5", "line 2 .* decimal point"),
        (read_settings, "architecture = l1l2", "in quotes"),
        (read_settings, "forward_only = 'false'", "true or false"),
        (read_settings, "base_position_m = [49.1, 12.9, 666]", "not latitude"),
        (read_settings, "code_sigma_m = 1", r"under a \[model\]"),
        (read_settings, "[model]\nmask_deg = 5", "is a setting"),
        (read_settings, "format_version = 3", "newer format"),
        (read_model, "code_sigma = 1", "Did you mean 'code_sigma_m'"),
        (read_model, "code_sigma_m = nan", "from 0.001 to 100"),
        (read_model, "code_sigma_m = 1\ncode_sigma_m = 2", "each key once"),
        (read_model, "# nothing", "sets nothing"),
    ],
)
def test_faults_name_the_file_and_the_cure(save, reader, text, message):
    with pytest.raises(InputError, match=rf"file\.toml.*{message}"):
        reader(save(text))


@given(st.lists(st.integers(-99_999, 99_999).map(lambda value: value / 100), min_size=6, max_size=6))
def test_antex_offsets_by_band(save, offsets_mm):
    l1, l2 = offsets_mm[:3], offsets_mm[3:]
    text = antex(
        ("BLOCK IIF", "G01", {"G01": (394, 0, 1500)}),
        ("MADEUP          NONE", "", {"G01": l1, "G02": l2, "R01": (7, 7, 7), "E06": (1, 2, 3)}),
        ("MADEUP          NONE", "12345", {"G01": (9, 9, 9)}),
    )
    (name, found), *others = read_antex(save(text, "file.atx")).items()
    assert (name, others) == ("MADEUP          NONE", [])
    wanted = {(GPS, 1): l1, (BEIDOU, 2): l1, (GPS, 2): l2, (GALILEO, 5): l2, (BEIDOU, 6): (1, 2, 3)}
    for place, (north, east, up) in wanted.items():
        np.testing.assert_allclose(found[place][:3] * 1000, [east, north, up])


def test_antex_faults(save):
    text = antex(("MADEUP          NONE", "", {"G01": (1, 2, 60.25)}))
    for damaged, cause in (
        (text.replace("60.25", "6O.25"), "line 8"),
        (text[:-90], "no receiver"),
        ("x", "not an"),
    ):
        with pytest.raises(InputError, match=cause):
            read_antex(save(damaged, "file.atx"))
