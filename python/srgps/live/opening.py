"""From what the user named to a `Session`."""

import dataclasses
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from srgps.errors import InputError
from srgps.formats.receivers.decoder import learn_channels
from srgps.gnss.navigation import Navigation
from srgps.inputs.dating import date_inputs, noon_of
from srgps.inputs.opening import open_inputs
from srgps.inputs.orbits import read_ephemerides
from srgps.inputs.recordings import join_recordings
from srgps.inputs.sources import items_of
from srgps.live.address import is_stream, parse_address
from srgps.live.receiver import Common, LiveReceiver
from srgps.live.replay import Replay
from srgps.live.session import BASE_WAIT_S, Feed, Session
from srgps.live.solver import End, Solver
from srgps.live.stream import Stream
from srgps.recording import Recording, first_epochs
from srgps.settings import Settings
from srgps.stages.observables.signal_choice import SAMPLE_EPOCHS

ROLES = ("rover", "base")


def open_files(logs: dict[str, Any], nav: Any, date: Any) -> tuple[dict[str, Recording], np.ndarray, Common]:
    """The recordings of the ends that are files, all files' ephemerides, and what they tell the streams."""
    groups, nav_items = {role: items_of(source) for role, source in logs.items()}, items_of(nav)
    dated = date_inputs([item for items in (*groups.values(), nav_items) for item in items], None, None, date)
    recordings = {
        role: join_recordings(dated.measurements(items), f"the {role}", None, None, None, dated.sdr_ns)
        for role, items in groups.items()
    }
    common = Common(noon_of(date))
    common.near_ns = next((int(first_epochs(each)["time_ns"][0]) for each in recordings.values()), None)
    own = [item for item in dated.logs if item not in nav_items]
    ephemerides = read_ephemerides(dated.orbits(nav_items + own), common.near_ns or common.given_ns)
    if len(ephemerides):
        common.near_ns = common.near_ns or int(np.median(ephemerides["toe_ns"]))
    learn_channels(common.slots, ephemerides)
    for each in dated.logs.values():
        each.learn_channels(ephemerides)
    return recordings, ephemerides, common


def open_session(
    rover: str,
    base: str,
    nav: Sequence[str],
    settings: Settings,
    records: Sequence[Path | None] = (None, None),
    *,
    date: Any = None,
    base_wait_s: float = BASE_WAIT_S,
    speed: float | None = None,
    **options: Any,
) -> Session:
    """A session whose streams are yet to be started. `records` names their recordings."""
    ends = dict(zip(ROLES, (rover, base), strict=True))
    addresses = {role: parse_address(text, f"the {role}") for role, text in ends.items() if is_stream(text)}
    if (
        "base" in addresses
        and (settings.base_marker_m or settings.base_llh)
        and settings.base_height_m is None
    ):
        raise InputError(
            "a stream may tell its antenna's height late, or never. With a marker, give --base-height."
        )
    if addresses:
        logs = {role: text for role, text in ends.items() if role not in addresses}
        recordings, ephemerides, common = open_files(logs, list(nav), date)
        navigation = Navigation(ephemerides)
    else:
        *both, navigation = open_inputs(rover, base, list(nav), date=date, bands=1)
        recordings = dict(zip(ROLES, both, strict=True))
    arrived = threading.Event()
    feeds: list[Feed] = []
    parts: list[End] = []
    for role, record in zip(ROLES, records, strict=True):
        if role in addresses:
            feeds.append(LiveReceiver(Stream(addresses[role], arrived, record), common))
            parts.append(End(feeds[-1].name, feeds[-1].logbook))
        else:
            feeds.append(Replay(recording := recordings[role]))
            parts.append(
                End(recording.name, feeds[-1].logbook, first_epochs(recording, SAMPLE_EPOCHS), recording.sdr)
            )
    solver = Solver(
        parts[0], parts[1], navigation, dataclasses.replace(settings, forward_only=True), **options
    )
    return Session(feeds[0], feeds[1], solver, arrived, base_wait_s, speed)
