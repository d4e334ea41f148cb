"""The base's coordinates and the antennas, as people type them."""

import pytest
from pyproj import Transformer

from srgps.errors import InputError
from srgps.formats.tables.toml_files import read_settings
from srgps.settings import Settings

PLACE = (-(33 + 30 / 60 + 36 / 3600), -70.25, 500.5)


@pytest.mark.parametrize(
    "typed",
    [
        PLACE,
        ("33:30:36S", "70:15W", "500,5"),
        "-33.51, -70.25, 500.5",
        "33°30'36\"S 70°15'00\"W 500.5 m",
        "33 30 36 S 70 15 0 W 500.5",
        "-33 30 36, -70 15 0, 500.5",
        "-33,51; -70,25; 500,5",
    ],
)
def test_latitude_and_longitude_in_any_usual_form(typed):
    settings = Settings(base_llh=typed, base_height_m="1.5")
    assert settings.base_llh == pytest.approx(PLACE, abs=1e-12)
    wanted_m = Transformer.from_crs("EPSG:4979", "EPSG:4978").transform(*PLACE[:2], 502)
    assert settings.base_antenna_m == pytest.approx(wanted_m, abs=1e-6)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"base_llh": (135, 22, 0)}, "latitude"),
        ({"base_llh": ("135E", "22N", "0")}, "latitude"),
        ({"base_llh": "22 135"}, "three numbers"),
        ({"base_marker_m": PLACE}, "--base-llh"),
        ({"base_llh": PLACE, "base_position_m": (6.4e6, 0, 0)}, "Give one"),
        ({"rover_height_m": float("nan")}, "rover_height_m"),
        ({"base_antenna": "X" * 30}, "ANTEX type"),
        ({"geoid": 96}, "grid"),
    ],
)
def test_refusals(fields, cause):
    with pytest.raises(InputError, match=cause):
        Settings(**fields)


def test_a_settings_file_takes_them_and_a_later_place_replaces_its_own(tmp_path):
    (tmp_path / "grid.gtx").touch()
    lines = [
        'base_llh = ["33:30:36S", -70.25, 500.5]',
        'base_antenna = "trm57971.00 none"',
        'geoid = "grid.gtx"',
    ]
    (tmp_path / "site.toml").write_text("\n".join(lines))
    stored = read_settings(tmp_path / "site.toml")
    assert (stored.base_antenna, stored.geoid) == ("TRM57971.00     NONE", str(tmp_path / "grid.gtx"))
    assert stored.changed(mask_deg=5).base_llh == pytest.approx(PLACE)
    assert stored.changed(base_position_m=(6.4e6, 0, 0)).base_llh is None
