import numpy as np
import pytest

from srgps.error_model import PRESETS
from srgps.gnss.time import SECOND_NS
from srgps.records import SINGLES
from srgps.stages.fixing.bank import SCATTER, SIZES, VERDICT, list_shapes, weigh_members
from srgps.stages.fixing.equations import ATMOSPHERE, CARRIER

MODEL = PRESETS["default"]


def shapes_for(ages_s):
    """Of frames with one satellite, no atmosphere to be seen, and codes that scatter as stated."""
    frames = np.zeros(len(ages_s), SINGLES)
    frames["time_ns"], frames["count"] = -SECOND_NS * np.array(ages_s), 1
    frames["phase_variance_m2"], frames["scatter_statistic"], frames["scatter_freedom"] = 1e-5, 20, 20
    return list_shapes(frames, np.arange(len(frames)), MODEL.packed(), True)


def test_only_scatter_that_is_independent_counts_twice():
    alone, near, far, both = (
        shapes_for(ages)[-1, SCATTER:] for ages in ([0], [20, 0], [500, 0], [500, 20, 0])
    )
    assert (alone < 0).all() and near == pytest.approx(alone)
    assert far == pytest.approx(2 * alone) and both == pytest.approx(far)


def test_rough_carriers_stay_in_the_level_where_no_atmosphere_can_be_seen():
    shapes, verdict = shapes_for([0]), np.zeros(1, VERDICT)[0]
    weigh_members(np.full((len(shapes), 1, 1), 1.2), np.zeros(len(shapes)), 2, shapes, verdict)
    variances = verdict["variances"][: verdict["count"]]
    assert verdict["likeliest"][CARRIER] < 1 and variances[:, CARRIER].max() == SIZES[-1] ** 2
    assert variances[:, ATMOSPHERE].max() == pytest.approx((6 * verdict["scales"][ATMOSPHERE]) ** 2)
