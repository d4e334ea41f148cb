"""GNSS-SDR's ephemerides: GPS and Galileo from its UDP stream, and BeiDou too from its XML files."""

import math
from collections.abc import Mapping
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np

from srgps.errors import InputError, log
from srgps.files.atomic import StrPath
from srgps.files.text import read_text
from srgps.formats import broadcast
from srgps.formats.gnss_sdr.capture import read_datagrams
from srgps.formats.gnss_sdr.channels import tag_near
from srgps.formats.gnss_sdr.messages import FIELDS, decode
from srgps.gnss.signals import BEIDOU, GALILEO, GPS
from srgps.gnss.time import BEIDOU_FIRST_WEEK, WEEK_S, from_week

#: Broadcast weeks are known modulo 1024 only. Galileo's count differs from GPS's by just that much.
ERA_NS = broadcast.ERA_NS

_MESSAGES = {GPS: "GpsEphemeris", GALILEO: "GalileoEphemeris"}
_PREFIXES = {b"G": GPS, b"E": GALILEO}
_XML_MAPS = {
    "GNSS-SDR_ephemeris_map": GPS,
    "GNSS-SDR_gal_ephemeris_map": GALILEO,
    "GNSS-SDR_bds_dnav_ephemeris_map": BEIDOU,
}
_BEIDOU_NAMES = ("AODE", "SV_health", "TGD1", "TGD2")  # Besides those of the orbit and the clock.
#: The index of accuracy, which only the XML is sure to have, and its value that means no prediction.
_ACCURACIES = {GPS: ("SV_accuracy", 15), BEIDOU: ("SV_accuracy", 15), GALILEO: ("SISA", 255)}

#: GNSS-SDR's name for each of `broadcast.FIELDS`, or the names that are summed for it.
NAMES = {
    "sqrt_a": "sqrtA", "e": "ecc", "i0": "i_0", "omega0": "OMEGA_0", "omega": "omega", "m0": "M_0",
    "delta_n": "delta_n", "omega_dot": "OMEGAdot", "i_dot": "idot", "cuc": "Cuc", "cus": "Cus", "crc": "Crc",
    "crs": "Crs", "cic": "Cic", "cis": "Cis", "af0": "af0", "af1": "af1", "af2": "af2", "toe_s": "toe",
    "issue": "IODE_SF2 IOD_ephemeris AODE", "tgd_s": "TGD BGD_E1E5b TGD1", "second_tgd_s": "TGD2",
    "accuracy_m": "accuracy_m",
    "health": "SV_health E5a_HS E5b_HS E1B_HS E5a_DVS E5b_DVS E1B_DVS",
}  # fmt: skip


class Broadcast(NamedTuple):
    """An `EPHEMERIS` record in an array, and when it was sent. Both are right but for their era."""

    record: np.ndarray
    sent_ns: int

    def dated(self, near_ns: int) -> np.ndarray:
        """The record in the era that puts it nearest to a time."""
        record = self.record.copy()
        for name in ("toe_ns", "toc_ns"):
            record[name] += in_era_near(self.sent_ns, near_ns) - self.sent_ns
        return record


def _broadcast(system: int, values: Mapping[str, float]) -> Broadcast | None:
    """None unless the set is complete, and could be a navigation satellite's."""
    times_sound = 0 <= values["WN"] < 10_000 and all(0 <= values[name] <= WEEK_S for name in ("tow", "toc"))
    if not (times_sound and 0 < values["PRN"] < 64 and values.get("IODE_SF2") == values.get("IODE_SF3")):
        return None
    if system == GALILEO and values["OMEGAdot"] == values["delta_n"] == 0:
        return None  # From the reduced word: no rates, metres off at best, and up to 0.0.18 in wrong units.
    week = int(values["WN"]) + (BEIDOU_FIRST_WEEK if system == BEIDOU else 0)
    sent_ns = from_week(week % 1024 + 1024, values["tow"])
    numbers = [
        sum(values.get(name, 0) for name in NAMES.get(field, "").split()) for field in broadcast.FIELDS
    ]
    satellite, toc_ns = 100 * system + int(values["PRN"]), tag_near(values["toc"], sent_ns)
    record, sound = broadcast.to_ephemerides(
        np.array([satellite]), np.array([toc_ns]), np.array([numbers], float)
    )
    return Broadcast(record, sent_ns) if sound[0] else None


def in_era_near(time_ns: int, near_ns: int) -> int:
    """The time, moved by whole eras to lie nearest to another."""
    return time_ns + round((near_ns - time_ns) / ERA_NS) * ERA_NS


def _names(system: int) -> list[str]:
    if system == BEIDOU:
        return [*(name for name in _names(GPS) if name in _names(GALILEO)), *_BEIDOU_NAMES]
    return [name for numbers in FIELDS[_MESSAGES[system]].values() for name in numbers]


def from_datagram(datagram: bytes) -> Broadcast | None:
    """The sound ephemeris in a datagram of the ephemeris stream, if there is one."""
    system = _PREFIXES.get(datagram[:1])
    message = None if system is None else decode(_MESSAGES[system], datagram[1:])
    if system is None or message is None:
        return None
    return _broadcast(system, {name: getattr(message, name) for name in _names(system)})


def read_stream(path: StrPath) -> list[Broadcast]:
    """The ephemerides of a capture of the stream, each set once."""
    sets, refused = {}, 0
    for each in map(from_datagram, read_datagrams(path)):
        if each is None:
            refused += 1
        else:
            sets[each.record.item(0)] = each
    if refused:
        log.warning("%s: %d datagrams hold no usable ephemeris, and are dropped.", path, refused)
    return list(sets.values())


def read_xml(path: StrPath) -> list[Broadcast]:
    """The ephemerides of gps_ephemeris.xml, gal_ephemeris.xml or bds_dnav_ephemeris.xml."""
    text = read_text(path).strip()
    if "<!ENTITY" in text:
        raise InputError(
            f"{path} defines XML entities, which GNSS-SDR never does. Give the file as it wrote it."
        )
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise InputError(
            f"{path} is not complete XML: {error}. GNSS-SDR must end cleanly to write it."
        ) from None
    if not len(root) or root[0].tag not in _XML_MAPS:
        raise InputError(
            f"{path} holds no LNAV, Galileo or BeiDou ephemerides. Give gps_ephemeris.xml, "
            "gal_ephemeris.xml or bds_dnav_ephemeris.xml."
        )
    system, broadcasts = _XML_MAPS[root[0].tag], []
    for number, item in enumerate(root[0].iterfind("item/second"), 1):
        values = {}
        for name in _names(system):
            try:
                values[name] = float(item.findtext(name) or "")
            except ValueError:
                values[name] = math.nan
            if not math.isfinite(values[name]):
                raise InputError(
                    f"{path}, item {number}: <{name}> is missing or is not a number. Give the file as "
                    "GNSS-SDR 0.0.15 or later wrote it."
                )
        index_name, no_prediction = _ACCURACIES[system]
        values["accuracy_m"] = (
            -1.0 if (item.findtext(index_name) or "").strip() == str(no_prediction) else 0.0
        )
        if each := _broadcast(system, values):
            broadcasts.append(each)
        else:
            log.warning(
                "%s, item %d: the ephemeris is incomplete or impossible, and is dropped.", path, number
            )
    return broadcasts
