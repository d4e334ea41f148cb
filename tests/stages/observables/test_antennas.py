"""Phase centres and wind-up, against their definitions."""

import numpy as np
import pytest

from rinex_edits import antex
from srgps.errors import InputError
from srgps.formats.products.antex import read_antex
from srgps.stages.observables.antennas import Antennas, antenna_terms
from srgps.stages.touchdown.stage import Attitude
from srgps.survey.antennas import turning_of

FLAT = "   NOAZI" + "   -0.25" * 19


def towards(azimuth_deg, elevation_deg):
    azimuth, elevation = np.radians([azimuth_deg, elevation_deg])
    return np.array(
        [np.sin(azimuth) * np.cos(elevation), np.cos(azimuth) * np.cos(elevation), np.sin(elevation)]
    )


def turn_of(*angles_deg):
    attitude = Attitude(np.array([0]), np.radians([angles_deg]), np.zeros((1, 3)))
    return Antennas(None, turning_of(attitude)).turns(np.array([0]))[0]


@pytest.fixture
def table(tmp_path):
    text = antex(("MADEUP          NONE", "", {"G01": (10, 20, 100)}))
    (tmp_path / "atx").write_text(text.replace(FLAT, "   NOAZI" + "".join(f"{k:8.2f}" for k in range(19)), 1))
    return Antennas(read_antex(tmp_path / "atx")).table(b"MADEUP          DOME")


@pytest.mark.parametrize(("azimuth_deg", "elevation_deg"), [(0, 90), (90, 32), (200, 0)])
def test_a_range_is_short_by_the_offset_and_long_by_the_variation(table, azimuth_deg, elevation_deg):
    sight = towards(azimuth_deg, elevation_deg)
    wanted_m = sight @ [0.02, 0.01, 0.1] - (90 - elevation_deg) / 5 / 1000
    assert antenna_terms(table, 5, 1, np.eye(3), sight, np.eye(3)) == pytest.approx((wanted_m, 0))


def test_the_phase_centre_tilts_with_the_ship(table):
    bow_east_and_up = turn_of(90, 20, 0)
    assert antenna_terms(table, 5, 1, np.eye(3), towards(270, 70), bow_east_and_up)[0] == pytest.approx(0.1)


@pytest.mark.parametrize("seed", range(5))
def test_wind_up_is_the_phase_that_crossed_dipoles_see_of_a_right_handed_wave(table, seed):
    random = np.random.default_rng(seed)
    heading_deg, sight = random.uniform(0, 360), towards(random.uniform(0, 360), random.uniform(10, 80))
    across = np.cross(sight, [0, 0, 1])
    field = across - 1j * np.cross(-sight, across)  # Times exp(jwt), it turns to the right about its path.

    def lag_cycles(turn):
        """A carrier phase grows with lag. The dipoles are summed so as to favour such a wave from above."""
        return -np.angle(field @ (turn[1] + 1j * turn[0])) / (2 * np.pi)

    tilted, level = turn_of(heading_deg, *random.uniform(-25, 25, 2)), turn_of(heading_deg, 0, 0)
    wanted = (lag_cycles(tilted) - lag_cycles(level) + 0.5) % 1 - 0.5
    assert abs(wanted) > 1e-4
    assert antenna_terms(table, 5, 1, np.eye(3), sight, tilted)[1] == pytest.approx(wanted)


def test_a_row_of_variations_that_is_cut_is_refused(tmp_path):
    (tmp_path / "atx").write_text(antex(("MADEUP", "", {"G01": (1, 2, 3)})).replace(FLAT, FLAT[:-8]))
    with pytest.raises(InputError, match="line 9 must hold a variation for each"):
        read_antex(tmp_path / "atx")
