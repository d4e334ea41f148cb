import numpy as np
import pytest

from made_orbits import beidou_xml
from srgps.inputs.opening import read_navigation
from srgps.simulation.constellation import broadcast_sets, nominal_orbits
from srgps.simulation.scenario import Scenario

SETS = broadcast_sets(nominal_orbits("C", Scenario.start_ns), Scenario.start_ns, Scenario.start_ns)


def test_beidous_file_gives_its_records_in_gps_time(tmp_path):
    (tmp_path / "bds_dnav_ephemeris.xml").write_text(beidou_xml(SETS))
    assert read_navigation(tmp_path / "bds_dnav_ephemeris.xml", Scenario.start_ns).tolist() == SETS.tolist()


@pytest.mark.parametrize(
    ("tag", "value", "healthy"), [("SV_health", 1, 0), ("SV_accuracy", 15, 0), ("SV_accuracy", 14, 1)]
)
def test_health_and_no_accuracy_prediction(tmp_path, tag, value, healthy):
    (tmp_path / "e.xml").write_text(beidou_xml(SETS[:2], **{tag: value}))
    np.testing.assert_array_equal(
        read_navigation(tmp_path / "e.xml", Scenario.start_ns)["healthy"], [healthy] * 2
    )
