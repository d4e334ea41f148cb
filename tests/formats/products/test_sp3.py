"""Real products, against georinex's reading of them and a polynomial through their points."""

import gzip
import warnings

import numpy as np
import pytest
from scipy.interpolate import BarycentricInterpolator

from rinex_edits import states
from srgps.formats.products.sp3 import OrbitTable, dataset_table, fit_sp3, read_sp3
from srgps.gnss.navigation import Navigation, select_ephemeris
from srgps.gnss.validity import orbit_sigma_m

ECCENTRIC = (114, 118)


@pytest.fixture(scope="module")
def product(shared):
    return shared / "data" / "pairs" / "mosaic-car-14km" / "COD21340.sp3.gz"


def test_the_table_is_georinexs(product, tmp_path):
    import georinex

    (tmp_path / "orbits.sp3").write_bytes(gzip.decompress(product.read_bytes()))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        tables = read_sp3(product), dataset_table(georinex.load(tmp_path / "orbits.sp3"), "theirs")
    orders = [np.lexsort((table.times_ns, table.satellites)) for table in tables]
    for ours, theirs in zip(tables[0][1:], tables[1][1:], strict=True):
        np.testing.assert_array_equal(ours[orders[0]], theirs[orders[1]])


def test_between_its_points_and_beyond_the_last_the_fit_is_within_its_sigma(product):
    table = read_sp3(product)
    earlier = table.times_ns < table.times_ns.max()
    navigation = Navigation(fit_sp3([OrbitTable("part", *(column[earlier] for column in table[1:]))], True))

    def error_m(satellite, time_ns, truth_m):
        ephemeris = navigation.ephemerides[select_ephemeris(*navigation.table, satellite, time_ns)]
        miss_m = np.linalg.norm(states(ephemeris, [time_ns])[0] - truth_m)
        assert miss_m < orbit_sigma_m(ephemeris)
        return miss_m

    for satellite in np.unique(table.satellites).tolist():
        times_ns, points_m = (
            table.times_ns[own := table.satellites == satellite],
            1e3 * table.positions_km[own],
        )
        error_m(satellite, times_ns[-1], points_m[-1])
        for first in range(0, len(times_ns) - 10, 3):
            middle_m = BarycentricInterpolator(np.arange(10), points_m[first : first + 10])(4.5)
            miss_m = error_m(satellite, (times_ns[first + 4] + 450 * 10**9), middle_m)
            assert miss_m < (0.6 if satellite in ECCENTRIC else 0.08)
