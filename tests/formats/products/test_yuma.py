import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from srgps.errors import InputError
from srgps.formats.products.yuma import is_yuma, read_yuma
from srgps.gnss.time import to_week
from srgps.simulation.constellation import do229

BLOCK = """\
******** Week 323 almanac for PRN-{0:02} ********
ID:                         {0:02}
Health:                     000
Eccentricity:               0.1250000000E-001
Time of Applicability(s):  405504.0000
Orbital Inclination(rad):   0.9600000000
Rate of Right Ascen(r/s):  -0.8000000000E-008
SQRT(A)  (m 1/2):           5153.600000
Right Ascen at Week(rad):  -0.1500000000E+001
Argument of Perigee(rad):   0.750000000
Mean Anom(rad):             0.{0}000000000E+001
Af0(s):                     0.4000000000E-003
Af1(s/s):                  -0.1000000000E-010
week:                        323

"""
TEXT = "".join(BLOCK.format(prn) for prn in (1, 2, 3))


def read(folder, text, encoding="utf-8"):
    (folder / "a.alm").write_bytes(text.encode(encoding))
    return read_yuma(folder / "a.alm")


def test_every_field_is_read(tmp_path):
    first, *_ = orbits = read(tmp_path, TEXT.replace("000\nEcc", "063\nEcc", 1))
    names = "e", "i0", "omega_dot", "sqrt_a", "omega0", "omega", "m0", "af0", "af1"
    assert [first[name] for name in names] == [0.0125, 0.96, -8e-9, 5153.6, -1.5, 0.75, 1.0, 4e-4, -1e-11]
    assert to_week(first["toe_ns"]) == (323, 405_504)
    assert (orbits["satellite"].tolist(), orbits["healthy"].tolist()) == ([1, 2, 3], [False, True, True])


def test_the_published_do229_almanac_is_the_built_in_one(shared):
    published, ours = (
        np.sort(each, order=["omega0", "m0"]) for each in (read_yuma(shared / "data/almmops.txt"), do229())
    )
    for name in ("toe_ns", "sqrt_a", "i0", "omega0", "m0"):
        assert np.sort(published[name]) == pytest.approx(np.sort(ours[name]), rel=1e-7)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TEXT.replace("\n", "\r\n"), "utf-16"),
        (TEXT.replace(".", ","), "utf-8-sig"),
        ("Time: noon\n" + TEXT.upper().replace("E-0", "D-0"), "cp1252"),
        (TEXT + BLOCK.format(1).replace("   01\n", "   194\n"), "utf-8"),
    ],
)
def test_other_spellings_give_the_same(tmp_path, text, encoding):
    assert is_yuma(text)
    assert (read(tmp_path, text, encoding) == read(tmp_path, TEXT)).all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT[:-60], "line 32: satellite 3 has no 'Af1'|line 43"),
        (TEXT[:-3], "line 32: this block is of week 32,"),
        (TEXT.replace("0.9600000000", "55.0"), "line 6: Orbital Inclination is 55, but must be"),
        (TEXT.replace("5153.600000", "n/a"), "line 8: SQRT.A. is 'n/a'"),
        (TEXT.replace("ID:                         02\n", ""), "line 17: Health is given twice"),
        ("nothing", "holds no GPS satellite"),
    ],
)
def test_faults_name_their_line(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


@given(st.integers(0, len(TEXT)), st.integers(0, 40), st.text("0123456789.-E:, \nIDweknaf", max_size=12))
def test_any_edit_gives_sound_orbits_or_a_clear_error(tmp_path_factory, start, cut, new):
    with contextlib.suppress(InputError):
        orbits = read(tmp_path_factory.getbasetemp(), TEXT[:start] + new + TEXT[start + cut :])
        assert ((orbits["sqrt_a"] > 4000) & (orbits["e"] <= 0.5) & np.isfinite(orbits["m0"])).all()
