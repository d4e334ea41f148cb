"""Published markers, and a receiver's real event marks."""

import numpy as np

import srgps
from srgps.stages.touchdown.stage import local_frames

#: As the IGN's permanent network publishes them.
SMNE_M, MLVL_M = (4201792.2950, 177945.2380, 4779286.6850), (4201577.2090, 189859.8560, 4779064.5670)


def test_one_published_marker_leads_to_the_other_over_12_km(shared):
    folder = shared / "data" / "pairs" / "mlvl-smne-12km"
    files = (folder / name for name in ("mlvl1760.18d.Z", "smne1760.18d.Z", "igs20071.sp3.gz"))
    point = srgps.solve(*files, static=True, base_marker_m=SMNE_M, end="2018-06-25T06:00").coordinate
    east_m, north_m, up_m = local_frames(np.array([MLVL_M]))[0] @ np.subtract(point.position_m, MLVL_M)
    assert point.base_surveyed and abs(up_m) < point.vpl_m and np.hypot(east_m, north_m) < point.hpl_m
    assert abs(up_m) < 0.03  # Either header's height, left out, would be more than twice this.


def test_every_mark_of_a_walk_gets_a_row(shared):
    folder = shared / "data" / "pairs" / "m8p-walk-events"
    files = (folder / name for name in ("rover.obs.gz", "base.obs.gz", "base.nav.gz"))
    events = srgps.solve(*files, events=True).events
    assert events.event.tolist() == [str(number) for number in range(1, 319)]
    assert (events.available | (events.reason != "")).all()
    assert np.isfinite(events.vpl_m).mean() > 0.5
