"""Codes and messages against IS-GPS-200's own figures. The real GNSS-SDR decodes them in the slow test."""

import numpy as np
import pytest

from srgps.simulation.codes import ca_code, cl_code, cm_code, e1_codes, e5a_code
from srgps.simulation.navigation_message import cnav_symbols, lnav_symbols
from srgps.simulation.scenario import Scenario
from srgps.simulation.simulator import Simulation

# Table 3-Ia: the first ten chips of each PRN, in octal.
FIRST_CHIPS = (
    "1440 1620 1710 1744 1133 1455 1131 1454 1626 1504 1642 1750 1764 1772 1775 1776 "
    "1156 1467 1633 1715 1746 1763 1063 1706 1743 1761 1770 1774 1127 1453 1625 1712"
)
WEEK_END_S = 2370 * 604_800


def number(bits):
    return int("".join(str(int(bit)) for bit in bits), 2)


@pytest.fixture(scope="module")
def sets():
    ephemerides = Simulation(Scenario(systems="G")).ephemerides
    return ephemerides[ephemerides["satellite"] == 7]


def test_ca_codes_start_as_published():
    assert " ".join(f"{number(ca_code(prn)[:10] < 0):o}" for prn in range(1, 33)) == FIRST_CHIPS


def test_l2c_codes_are_balanced():
    """The published starting states were chosen so, and a mistyped one would not be."""
    assert [(cm_code(prn).sum(), cl_code(prn).sum()) for prn in range(1, 33)] == [(0, 0)] * 32


def test_galileo_and_qzss_codes_start_as_published(program):
    starts = [number(e5a_code(prn, pilot)[:24] < 0) for pilot in (False, True) for prn in (1, 2, 3)]
    assert starts == [0x3CEA9D, 0x9D8CF1, 0x45D1C8, 0x515537, 0xD67539, 0x58B2E5]
    assert [number(ca_code(prn, qzss=True)[:10] < 0) for prn in (1, 2, 3)] == [0o0727, 0o0170, 0o0030]
    e1 = e1_codes(program("gnss-sdr"))
    assert e1.shape == (2, 36, 4092) and not e1.sum(axis=2).any() and e1_codes("sh") is None


def test_lnav_counts_into_the_next_week(sets):
    subframes = [lnav_symbols(sets, WEEK_END_S // 6 + k) for k in range(-2, 3)]
    assert all(
        bits[:8] == [1, 0, 0, 0, 1, 0, 1, 1] and bits[58:60] == bits[298:] == [0, 0] for bits in subframes
    )
    handovers = [np.array(bits[30:54]) ^ bits[29] for bits in subframes]
    assert [number(word[:17]) for word in handovers] == [100_799, 0, 1, 2, 3]
    assert [number(word[19:22]) for word in handovers] == [4, 5, 1, 2, 3]
    assert number(subframes[2][60:70]) == 2370 % 1024


def test_cnav_carries_the_orbit(sets):
    message = Scenario.start_ns // 10**9 // 36 * 3
    first = [symbol for k in range(-1, 3) for symbol in cnav_symbols(sets, message + k)]
    first, second = np.array(first[::2]), np.array(first[1::2])
    # These two filters, one on each generator's symbols, together undo the rate 1/2 code.
    bits = (np.convolve(first, [1, 1, 1, 1, 1]) + np.convolve(second, [0, 0, 1, 0, 1]))[300:1200] % 2
    ten, eleven, thirty = bits.reshape(3, 300)
    assert [number(each[:20]) for each in (ten, eleven, thirty)] == [
        0x8B << 12 | 7 << 6 | kind for kind in (10, 11, 30)
    ]
    assert number(ten[20:37]) * 6 == (message + 1) * 12 % 604_800
    assert number(ten[205:238]) * 2**-34 == pytest.approx(sets["e"][0], abs=2**-34)
    assert number(eleven[82:115]) * 2**-32 * np.pi == pytest.approx(sets["i0"][0], abs=1e-9)
    assert number(thirty[71:97]) == round(sets["af0"][0] * 2**35) % 2**26
