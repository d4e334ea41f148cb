import numpy as np
import pytest

from rinex_edits import states
from srgps.gnss.combinations import wavelength_m
from srgps.gnss.orbits import is_beidou_3, satellite_motion, stands_still
from srgps.gnss.signals import UNKNOWN_CHANNEL, satellite_name
from srgps.simulation.constellation import nominal_orbits
from srgps.simulation.scenario import Scenario

ORBITS = nominal_orbits("GEJC", Scenario.start_ns)
TIME_NS = Scenario.start_ns + 1234 * 10**9


def test_velocity_and_drift_are_the_slopes_of_position_and_clock():
    for orbit in ORBITS:
        position_m, velocity_m_s = np.empty((2, 3))
        clock_s, drift = satellite_motion(orbit, TIME_NS, 0.0, position_m, velocity_m_s)
        positions_m, clocks_s = states(orbit, [TIME_NS - 10**8, TIME_NS, TIME_NS + 10**8])
        assert (clock_s, *position_m) == (clocks_s[1], *positions_m[1])
        np.testing.assert_allclose(velocity_m_s, (positions_m[2] - positions_m[0]) / 0.2, rtol=0, atol=2e-6)
        assert drift == pytest.approx((clocks_s[2] - clocks_s[0]) / 0.2, rel=0, abs=1e-17)


def test_a_beidou_orbit_does_not_depend_on_its_number():
    assert [satellite_name(o["satellite"]) for o in ORBITS if stands_still(o)] == [
        "C01",
        "C02",
        "C03",
        "C04",
        "C05",
    ]
    for old, new in ((301, 320), (320, 303), (306, 360)):
        orbit = ORBITS[ORBITS["satellite"] == old]
        before_m = states(orbit[0], [TIME_NS])[0]
        orbit["satellite"] = new
        np.testing.assert_array_equal(states(orbit[0], [TIME_NS])[0], before_m)


def test_a_low_number_is_of_the_third_generation_if_a_signal_or_the_broadcast_says_so():
    low, high = ORBITS[np.isin(ORBITS["satellite"], (306, 320))]
    signals = ["2I", "6I", "7I", "7Q", "1P", "5X", "7D", "8X"]
    assert [s for s in signals if is_beidou_3(low, int(s[0]), ord(s[1]))] == signals[4:]
    low["generation"] = 3
    assert is_beidou_3(low, 2, ord("I")) and is_beidou_3(high, 2, ord("I"))


@pytest.mark.parametrize(
    ("satellite", "band", "channel", "mhz"),
    [(401, 1, -7, 1598.0625), (401, 2, 6, 1248.625), (401, 3, UNKNOWN_CHANNEL, 1202.025), (1, 1, 5, 1575.42)],
)
def test_wavelengths_are_those_of_the_interface_documents(satellite, band, channel, mhz):
    assert wavelength_m(satellite, band, channel) == pytest.approx(299.792458 / mhz, rel=1e-14)
    assert np.isnan(wavelength_m(401, 1, UNKNOWN_CHANNEL))
