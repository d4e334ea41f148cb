"""The fit of `sequential` against one dense least-squares fit, built from the description of the model."""

import numpy as np
import pytest

from simulated_chain import Flight
from srgps.error_model import PRESETS
from srgps.records import part_of
from srgps.settings import Settings
from srgps.stages.fixing.equations import PROBLEM, lay_out, new_blocks
from srgps.stages.fixing.ledger import FIXED, KNOWN
from srgps.stages.fixing.position import FIT, solve
from srgps.stages.floating.stage import FloatSolution

MODEL = PRESETS["default"]
L1_M, L2_M = 299_792_458 / 1575.42e6, 299_792_458 / 1227.6e6
SLIPPED = 2  # This satellite's first carrier starts a new arc after the first frame.
#: For each satellite in turn, the unknown of its two carriers: none, one each, or one for both.
INTEGERS = {
    "free": [(0, 1)],
    "fixed": [(FIXED, FIXED)],
    "mixed": [(FIXED, FIXED), (0, 0), (FIXED, 1), (0, 1)],
}


@pytest.fixture(scope="module", params=[[3, 10, 19], [19, 2, 15, 7, 10]], ids=["behind", "on both sides"])
def window(request):
    """Frames with every kind of error: 5 km, unlike antennas and an old base. Also the integers."""
    flight = Flight(kind="static", distance_m=5000, duration_s=200, rate_hz=0.1)
    flight.rover["antenna"][:, 0] = ord("X")
    singles = FloatSolution(Settings()).process(part_of(flight.paired(), "singles"))
    frames = singles[request.param]
    frames["backward"] = request.param[0] > request.param[-1]
    assert (frames["satellite"] == frames["satellite"][0]).all() and frames["centre_sigma_m"].all()
    frames["arc_ns"][0, SLIPPED, 0] -= 1
    frames["age_variance_m2"][1:], frames["motion_variance_m2"] = (4e-5, 1e-5), 5e-6
    now, count = frames[-1], frames["count"][-1]
    phase_m = now["phase_m"][:count, :2] + (now["geometry"][:count] @ flight.errors_m(frames)[-1])[:, None]
    return frames, np.rint((phase_m - phase_m[0]) / [L1_M, L2_M])


def dense_fit(frames, cycles, unknowns, scales, left_out=None):
    """The present baseline's shift and covariance, and two weighted sums of squared residuals.

    The first is the whole. The second leaves out the errors that satellites share.
    """
    now, last, (atmosphere, carrier, code) = frames[-1], len(frames) - 1, scales
    signals = [(i, lane) for i in range(now["count"]) for lane in range(2) if i != left_out]
    rows = [(last, *signal, 1) for signal in signals] + [
        (f, *signal, 0)
        for f, frame in enumerate(frames)
        for signal in signals
        if frame["arc_ns"][signal] == now["arc_ns"][signal]
    ]
    f, i, lane, coded = np.array(rows).T
    time_s, cycle_m = (frames["time_ns"][f] - now["time_ns"]) * 1e-9, np.array([L1_M, L2_M])[lane]
    time_s *= -1 if now["backward"] else 1
    ratio, phase, geometry = (cycle_m / L1_M) ** 2, 1 - coded, frames["geometry"][f, i]

    def alike(*keys):
        return np.all([key[:, None] == key for key in keys], axis=0)

    def markov(sigmas, tau_s=MODEL.slow_tau_s, times_s=time_s):
        return np.outer(sigmas, sigmas) * np.exp(-abs(times_s[:, None] - times_s) / tau_s)

    # A smoothed code is the present carrier plus an earlier code less carrier, with twice that ionosphere.
    delays_m = -ratio * frames["ionosphere_sigma_m"][f, i]
    earlier_m = 2 * ratio * coded * frames["smoothed_ionosphere_m"][f, i, lane]
    earlier_s = MODEL.slow_tau_s * np.log(frames["smoothed_memory"][f, i, lane])
    both = markov(np.r_[delays_m, earlier_m], times_s=np.r_[time_s, earlier_s])
    own, share = both.reshape(2, len(f), 2, len(f)).sum(axis=(0, 2)), MODEL.ionosphere_shared_fraction
    slow = (1 - share) * alike(i) * own
    slow += markov(frames["troposphere_sigma_m"][f, i]) * (alike(i) + 0.01 * alike(i, f))
    zenith = markov(frames["zenith_sigma_m"][f] * frames["zenith_mapping"][f, i])

    noise_m2, age_m2 = frames["phase_variance_m2"][f, i, lane], frames["age_variance_m2"][f, i]
    fast = markov(np.sqrt(noise_m2), MODEL.carrier_tau_s) + now["phase_bias_variance_m2"][i, lane]
    fast += np.diag(MODEL.white_fraction**2 * noise_m2 + frames["motion_variance_m2"][f, i, lane])
    fast *= alike(i, lane) * np.outer(phase, phase)
    signed = ratio * (coded - phase)
    fast += alike(i, f) * (age_m2[:, 0] + np.outer(signed, signed) * age_m2[:, 1])
    centres = MODEL.band_centre_m * (0.5 - lane)[:, None] * geometry * [0.25, 0.25, 1]
    unshared = atmosphere**2 * slow + carrier**2 * fast
    unshared += np.diag(code**2 * coded * now["smoothed_variance_m2"][i, lane])
    covariance = unshared + max(atmosphere, 1) ** 2 * zenith + centres @ centres.T
    covariance += atmosphere**2 * share * markov(delays_m + earlier_m)

    def columns(*keys):
        return np.unique(alike(*keys), axis=1)

    unknown = unknowns[i, lane]
    baselines = [geometry * (f == each)[:, None] for each in reversed(range(len(frames)))]
    ambiguities = columns(i, unknown) * (cycle_m * phase * (unknown != FIXED))[:, None]
    design = np.hstack([*baselines, columns(f, lane, coded), ambiguities])
    values = np.where(
        coded, now["smoothed_m"][i, lane], frames["phase_m"][f, i, lane] - cycles[i, lane] * cycle_m
    )
    values -= values[alike(f, lane, coded).argmax(axis=1)]  # The clocks are kilometres.
    lower = np.linalg.cholesky(covariance)
    design, values = np.linalg.solve(lower, design), np.linalg.solve(lower, values)
    gains = np.linalg.pinv(design, 1e-10)
    residuals = values - design @ gains @ values
    weighted = np.linalg.solve(lower.T, residuals)
    return gains[:3] @ values, gains[:3] @ gains[:3].T, residuals @ residuals, weighted @ unshared @ weighted


@pytest.mark.parametrize("scales", [(1.0, 1.0, 1.0), (2.5, 1.4, 4.0), (0.4, 2.0, 0.5)])
@pytest.mark.parametrize("length", [1, 5])
@pytest.mark.parametrize("integers", INTEGERS)
def test_the_fit_and_each_subset_equal_a_dense_fit(window, integers, length, scales):
    frames, cycles = window[0][-length:], window[1]
    count, known, problem, fit = len(cycles), *(np.zeros(1, each)[0] for each in (KNOWN, PROBLEM, FIT))
    unknowns, blocks = np.resize(INTEGERS[integers], (count, 2)), new_blocks()
    known["unknown"][:count, :2], known["half_cycles"][:count, :2] = unknowns, 2 * cycles
    lay_out(frames, np.arange(len(frames)), MODEL.packed(), known, False, problem, blocks)
    assert solve(problem, blocks, np.array(scales), fit)

    shift_m, covariance_m2, statistic, unshared = dense_fit(frames, cycles, unknowns, scales)
    assert abs((fit["shift_m"] - shift_m) / np.sqrt(np.diag(covariance_m2))).max() < 0.01
    assert np.linalg.solve(covariance_m2, fit["covariance_m2"]) == pytest.approx(np.eye(3), abs=0.005)
    assert fit["statistic"].sum() == pytest.approx(unshared, rel=0.005, abs=0.01)
    if scales == (1, 1, 1):
        whole_m2 = [covariance_m2[0, 0] + covariance_m2[1, 1], covariance_m2[2, 2]]
        assert fit["sources_m2"].sum(axis=1) == pytest.approx(whole_m2, rel=0.005)
    for i in range(count):
        own_m, own_m2, own_statistic, _ = dense_fit(frames, cycles, unknowns, scales, left_out=i)
        assert abs((fit["separation_m"][i] - own_m + shift_m) / np.sqrt(np.diag(own_m2))).max() < 0.01
        major_m2 = np.linalg.eigvalsh(own_m2[:2, :2])[-1]
        assert fit["subset_variance_m2"][i] == pytest.approx([major_m2, own_m2[2, 2]], rel=0.005)
        assert fit["drop"][i] == pytest.approx(statistic - own_statistic, rel=0.005, abs=0.02)
