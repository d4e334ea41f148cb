"""Files of event marks."""

import pytest

from srgps.errors import InputError
from srgps.formats.tables.marks import read_marks
from srgps.gnss.time import from_week
from srgps.recording import Mark

TIME_NS = from_week(2320, 116450.25)
DJI = "12\t116450.250000\t[2320]\t    -4,N\t   -15,E\t   194,V\t35.6,Lat\t140.0,Lon\t100.3,Ellh\t16,Q\n"


@pytest.fixture
def read(tmp_path):
    return lambda text: ((tmp_path / "marks").write_text(text), read_marks(tmp_path / "marks"))[1]


@pytest.mark.parametrize(
    ("text", "mark"),
    [
        (DJI, Mark(TIME_NS, "12", (-0.015, -0.004, -0.194))),
        (DJI.replace("\t", " ").replace("0.25", "0,25"), Mark(TIME_NS, "12", (-0.015, -0.004, -0.194))),
        (
            DJI.replace("116450.25", "-259200.00").replace("2320", "-522"),
            Mark(0, "12", (-0.015, -0.004, -0.194)),
        ),
        ("2024-06-24T08:20:50.25\n", Mark(TIME_NS)),
        ("# Flight 3\ntime_gps\n2024-06-24 08:20:50.25\n\n", Mark(TIME_NS)),
        ("2320,116450.25", Mark(TIME_NS)),
        ("Flight 3\nName;GPS week;tow_s\na.jpg;2320;116450,25\n", Mark(TIME_NS, "a.jpg")),
        (
            "event,time_gps,offset_up_m,offset_east_m,offset_north_m\nA,2320:116450.25,3,1,2",
            Mark(TIME_NS, "A", (1, 2, 3)),
        ),
    ],
)
def test_forms(read, text, mark):
    assert read(text) == [mark]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (DJI + DJI[:40], "line 2 is cut off"),
        (DJI.replace("194", "194000"), "millimetres"),
        ("2024-06-24T08:20:50Z", "line 1.*GPS time"),
        ("name,time_gps\n", "no marks"),
        ("\n", "no marks"),
        ("name,time_gps,offset_up_m\na,2320:1,3", "offset_east_m"),
        ("name,time_gps\n" + "a" * 200 + ",2320:1", "line 2.*Shorten"),
    ],
)
def test_refusals(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
