"""A simulated pair of receivers with its truth, in memory or as files."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from srgps.files.atomic import AtomicFile, StrPath
from srgps.files.folders import make_folder
from srgps.formats.rinex.writer import ObservationWriter, write_navigation
from srgps.gnss.time import MILLISECOND_NS, SECOND_NS, to_datetime, to_week
from srgps.simulation.constellation import broadcast_sets, nominal_orbits
from srgps.simulation.motion import Motion, local_offsets_m
from srgps.simulation.receiver import SimulatedReceiver
from srgps.simulation.scenario import Scenario

_TRUTH_HEADER = (
    "time_gps,gps_week,tow_s,dx_m,dy_m,dz_m,east_m,north_m,up_m,length_m,base_x_m,base_y_m,base_z_m,"
    "touchdown_dx_m,touchdown_dy_m,touchdown_dz_m\n"
)
_TRUTH_ROW = "{},{},{:.3f}" + ",{:.4f}" * 13 + "\n"
_ATTITUDE_HEADER = (
    "gps_week,tow_s,heading_deg,pitch_deg,roll_deg,sigma_heading_deg,sigma_pitch_deg,sigma_roll_deg\n"
)
_ATTITUDE_SIGMAS_DEG = (0.05, 0.02, 0.02)  # Of a ship's inertial navigator.
_ATTITUDE_ROW = "{},{:.3f}" + ",{:.4f}" * 3 + ",{},{},{}\n".format(*_ATTITUDE_SIGMAS_DEG)
_MARKER_TYPES = {"rover": "AIRBORNE", "base": "WATER_CRAFT"}
_ROWS_AT_ONCE = 4096


class Simulation:
    """`rover` and `base` are recordings, and `ephemerides` is what the satellites broadcast meanwhile."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        #: The true orbits and clocks, which the broadcast sets miss by some decimetres.
        self.orbits = nominal_orbits(scenario.systems, scenario.start_ns)
        end_ns = scenario.start_ns + round(scenario.duration_s * SECOND_NS)
        self.ephemerides = broadcast_sets(self.orbits, scenario.start_ns, end_ns)
        self.rover = SimulatedReceiver(scenario, "rover", self.orbits)
        self.base = SimulatedReceiver(scenario, "base", self.orbits)
        self._motion = Motion(scenario)

    def truth(self, time_ns: np.ndarray) -> np.ndarray:
        """Rover minus base (n, 3), Earth-fixed, at true GPS times."""
        return self._motion.rover_m(self._seconds(time_ns)) - self.base_position_m(time_ns)

    def base_position_m(self, time_ns: np.ndarray) -> np.ndarray:
        """The base antenna (n, 3), Earth-fixed, at true GPS times."""
        return self._motion.base_m(self._seconds(time_ns))

    def write(self, folder: StrPath, progress: Callable[[float], None] | None = None) -> None:
        """Write rover.obs, base.obs, nav.rnx, truth.csv and attitude.csv."""
        folder, scenario = make_folder(folder), self.scenario
        comments = [scenario.label]
        base_m = self.base_position_m(np.array([scenario.start_ns]))[0]
        positions_m = {"rover": base_m + self.truth(np.array([scenario.start_ns]))[0], "base": base_m}
        with ExitStack() as drafts:
            writers = []
            for done, (role, receiver) in enumerate((("rover", self.rover), ("base", self.base))):
                kind = "GEODETIC" if scenario.kind == "static" else _MARKER_TYPES[role]
                writer = ObservationWriter(
                    folder / f"{role}.obs", role, "SIMULATED", positions_m[role], kind, comments
                )
                drafts.callback(writer.discard)
                writers.append(writer)
                for batch in receiver.batches(_ROWS_AT_ONCE):
                    writer.write(batch)
                    if progress:
                        progress((done + receiver.progress) / 2)
            self.write_truth(folder)
            write_navigation(folder / "nav.rnx", self.ephemerides, comments)
            for writer in writers:
                writer.close()

    def write_truth(self, folder: Path) -> None:
        """Write truth.csv and attitude.csv, with a row at the millisecond nearest each rover epoch."""
        scenario, rng = self.scenario, np.random.default_rng((self.scenario.seed, 2))
        with AtomicFile(folder / "truth.csv") as truth, AtomicFile(folder / "attitude.csv") as attitude:
            truth.write(_TRUTH_HEADER)
            attitude.write(_ATTITUDE_HEADER)
            for first in range(0, scenario.epochs, _ROWS_AT_ONCE):
                tags_ns = np.arange(first, min(first + _ROWS_AT_ONCE, scenario.epochs)) * scenario.interval_ns
                clock_ns = (self.rover.clock_s(tags_ns / SECOND_NS) * SECOND_NS).astype(np.int64)
                times_ns = scenario.start_ns + tags_ns - clock_ns + MILLISECOND_NS // 2
                times_ns -= times_ns % MILLISECOND_NS
                angles_deg = np.degrees(self._motion.attitude_rad(self._seconds(times_ns))).T
                angles_deg += rng.normal(0, _ATTITUDE_SIGMAS_DEG, angles_deg.shape)
                angles_deg[:, 0] %= 360
                rows = zip(times_ns.tolist(), self._truth_rows(times_ns), angles_deg.tolist(), strict=True)
                for time_ns, row, angles in rows:
                    text = to_datetime(time_ns).isoformat(timespec="milliseconds")
                    truth.write(_TRUTH_ROW.format(text, *to_week(time_ns), *row))
                    attitude.write(_ATTITUDE_ROW.format(*to_week(time_ns), *angles))

    def _truth_rows(self, times_ns: np.ndarray) -> list[list[float]]:
        base_m, baseline_m = self.base_position_m(times_ns), self.truth(times_ns)
        from_deck_m = base_m + baseline_m - self._motion.touchdown_m(self._seconds(times_ns))
        local_m, length_m = local_offsets_m(base_m, baseline_m), np.linalg.norm(baseline_m, axis=1)
        return np.column_stack([baseline_m, local_m, length_m, base_m, from_deck_m]).tolist()

    def _seconds(self, time_ns: np.ndarray) -> np.ndarray:
        return (np.atleast_1d(np.asarray(time_ns, np.int64)) - self.scenario.start_ns) / SECOND_NS
