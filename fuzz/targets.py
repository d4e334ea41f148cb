"""Entry points for parsers. Each takes the path of a file, and may raise nothing but `InputError`.

The driver adds the `TARGETS` of every `targets_*.py` beside this file.
"""

import contextlib
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import seeds

import srgps
from srgps.error_model import PRESETS
from srgps.errors import InputError
from srgps.files import typed
from srgps.formats.assembler import EpochAssembler
from srgps.formats.gnss_sdr import conf, ephemerides, weeks
from srgps.formats.gnss_sdr.monitor import MonitorDecoder
from srgps.formats.outputs.solution import Solution
from srgps.formats.products.antex import read_antex
from srgps.formats.products.yuma import read_yuma
from srgps.formats.samples import sigmf
from srgps.formats.tables.attitude import read_attitude
from srgps.formats.tables.manifest import read_manifest
from srgps.formats.tables.toml_files import read_model, read_settings
from srgps.formats.tables.truth import read_truth
from srgps.formats.tracking import TrackingDecoder
from srgps.gnss.signals import FREQUENCY_HZ
from srgps.gnss.time import to_week
from srgps.inputs.kinds import identify
from srgps.inputs.opening import open_recording, read_navigation
from srgps.inspection.text import inspect
from srgps.link.keys import read_keys
from srgps.link.matcher import BaseMatcher
from srgps.records import MAX_CHANNELS


class Target(NamedTuple):
    seeds: Callable[[], list[bytes]]
    parse: Callable[[Path], object]


def _check_epochs(epochs: np.ndarray, after_ns: int = -1) -> None:
    """What the stages rely on."""
    assert (np.diff(epochs["time_ns"], prepend=after_ns) > 0).all()
    assert ((epochs["count"] >= 0) & (epochs["count"] <= MAX_CHANNELS)).all()
    used = np.arange(MAX_CHANNELS) < epochs["count"][:, None]
    assert np.isfinite(FREQUENCY_HZ[epochs["satellite"][used] // 100, epochs["band"][used]]).all()
    assert not (np.isinf(epochs["code_m"][used]) | np.isinf(epochs["phase_cycles"][used])).any()


def _recording(path: Path) -> None:
    last_ns = -1
    for batch in open_recording(path, conf="1C:1,2S:1", week=to_week(seeds.NEAR_NS)[0]).batches(3):
        _check_epochs(batch, last_ns)
        last_ns = batch["time_ns"][-1]


def _navigation(path: Path) -> None:
    found = read_navigation(path, seeds.NEAR_NS)
    assert all(np.isfinite(found[name][found["healthy"]]).all() for name in found.dtype.names or ())


def _capture(path: Path) -> None:
    (_recording if identify(path).kind == "monitor" else _navigation)(path)


def _whole_run(path: Path) -> None:
    """The stages and `inspect`, on whatever the reader lets through."""
    files = [path, seeds.folder() / "base.obs", seeds.folder() / "nav.rnx"]
    inspect(files)
    assert len(srgps.solve(*files, engine="python"))


def _typed(path: Path) -> None:
    text = path.read_bytes().decode(errors="replace")
    readers = (
        typed.parse_time,
        typed.parse_number,
        lambda text: typed.parse_numbers(text, 3),
        lambda text: typed.parse_degrees(text, "NS", "latitude"),
    )
    for reader in readers:
        with contextlib.suppress(InputError):
            assert not np.isnan(float(np.max(reader(text))))


def _datagram(path: Path) -> None:
    data, assembler = path.read_bytes(), EpochAssembler("datagrams", 2.0, True)
    decoder, sound = MonitorDecoder(assembler, seeds.NEAR_NS), seeds.monitor_datagrams()
    for datagram in (*sound[:20], data, *sound[20:]):
        decoder.feed(datagram)
    assembler.flush()
    _check_epochs(assembler.take(100))
    ephemerides.from_datagram(data)
    weeks.pvt_time_ns(data)


def _tracking(path: Path) -> None:
    for interval_s in (0.0, 0.02):
        decoder = TrackingDecoder(interval_s)
        decoder.feed_json(path.read_bytes())
        decoder.assembler.flush()
        _check_epochs(decoder.assembler.take(100))


def _link(path: Path) -> None:
    data = path.read_bytes()
    BaseMatcher(PRESETS["default"]).receive(data + zlib.crc32(data).to_bytes(4, "little"), 0.0)


def _manifest(path: Path) -> None:
    for entry in read_manifest(path):
        entry.values()


def _sigmf(path: Path) -> None:
    path.with_suffix(sigmf.DATA).write_bytes(bytes(64))
    sigmf.read(path)


TARGETS = {
    "rinex-observations": Target(seeds.observations, _recording),
    "rinex-navigation": Target(seeds.navigation, _navigation),
    "containers": Target(seeds.containers, _recording),
    "sp3": Target(seeds.sp3, _navigation),
    "antex": Target(seeds.antex, read_antex),
    "settings": Target(seeds.SETTINGS.copy, read_settings),
    "model": Target(seeds.models, read_model),
    "typed": Target(seeds.TYPED.copy, _typed),
    "gnss-sdr-datagram": Target(seeds.datagrams, _datagram),
    "gnss-sdr-capture": Target(seeds.captures, _capture),
    "gnss-sdr-xml": Target(seeds.ephemeris_xml, _navigation),
    "gnss-sdr-conf": Target(
        seeds.CONFS.copy, lambda path: (conf.is_pre_2009(path), conf.channel_signals(path))
    ),
    "gnss-sdr-dump": Target(seeds.dumps, _recording),
    "tracking": Target(seeds.tracking_messages, _tracking),
    "link": Target(seeds.link_messages, _link),
    "link-keys": Target(seeds.KEYS.copy, read_keys),
    "sigmf": Target(seeds.SIGMF.copy, _sigmf),
    "yuma": Target(seeds.YUMA.copy, read_yuma),
    "truth": Target(lambda: [seeds.file("truth.csv")], read_truth),
    "attitude": Target(lambda: [seeds.file("attitude.csv")], read_attitude),
    "solution": Target(seeds.solutions, Solution.read),
    "manifest": Target(seeds.MANIFESTS.copy, _manifest),
    "whole-run": Target(lambda: seeds.observations()[:4], _whole_run),
}
