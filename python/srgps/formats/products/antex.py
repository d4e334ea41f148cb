"""Receiver antennas' phase-centre offsets from an ANTEX 1.4 file. Variations with direction are not read."""

import re

import numpy as np

from srgps.errors import InputError
from srgps.files.atomic import StrPath
from srgps.files.limits import MAX_TABLE_BYTES
from srgps.files.text import read_text
from srgps.gnss.signals import FREQUENCY_HZ, SYSTEMS

_LABEL = re.compile(
    r"(TYPE / SERIAL NO|START OF FREQUENCY|END OF FREQUENCY|NORTH / EAST / UP|END OF ANTENNA)"
)
_SATELLITE = re.compile(r"[A-Z][0-9]{2}")
_OFFSET = re.compile(r"[+-]?[0-9]{0,6}[.,][0-9]{1,6}")
_MAX_OFFSET_M = 1.0
_MAX_ANTENNAS = 100_000


def read_antex(path: StrPath) -> dict[str, np.ndarray]:
    """East, north and up offsets in metres (system, band, 3) by antenna type and radome, as in RINEX.

    A band that was not calibrated takes the offsets of the nearest frequency that was. A type's mean
    calibration is preferred to that of one serial number.
    """
    text = read_text(path, MAX_TABLE_BYTES)
    version = re.search(r"([0-9])[.,][0-9][^\n]{0,70}ANTEX VERSION", text[:4096])
    if not version or version[1] != "1":
        raise InputError(f"{path} is not an ANTEX 1 file. Give one such as igs20.atx, from the IGS.")
    antennas: dict[str, np.ndarray] = {}
    name, serial, signal, offsets = "", "", "", dict[str, list[float]]()
    for count, label in enumerate(_LABEL.finditer(text)):
        line = text[max(label.start() - 200, 0) : label.start()].rpartition("\n")[2]
        if text[label.end() : label.end() + 80].partition("\n")[0].strip():
            continue  # A comment that speaks of a label.
        if label[1] == "TYPE / SERIAL NO":
            name, serial, offsets = line[:20].rstrip(), line[20:40].strip(), {}
        elif label[1].endswith("FREQUENCY"):
            signal = line.strip().replace(" ", "0") if label[1].startswith("START") else ""
        elif not name or _SATELLITE.fullmatch(serial):
            continue
        elif label[1] == "END OF ANTENNA":
            if offsets and (not serial or name not in antennas):
                antennas[name] = _by_band(offsets)
            name = ""
        elif re.fullmatch(rf"[{SYSTEMS}]?0?[0-9]", signal):
            words = line.split()
            sound = len(words) == 3 and all(map(_OFFSET.fullmatch, words))
            north, east, up = (
                (float(word.replace(",", ".")) / 1000 for word in words) if sound else [np.inf] * 3
            )
            if max(abs(north), abs(east), abs(up)) > _MAX_OFFSET_M:
                number = text.count("\n", 0, label.start()) + 1
                raise InputError(f"{path} line {number} must hold three offsets of under 1000 mm. Mend it.")
            offsets[signal] = [east, north, up]
        if len(antennas) > _MAX_ANTENNAS or count > 100 * _MAX_ANTENNAS:
            raise InputError(f"{path} has over {_MAX_ANTENNAS:,} antennas. Keep those that you need.")
    if not antennas:
        raise InputError(f"{path} holds no receiver antenna. It may be cut off, or for satellites only.")
    return antennas


def _by_band(offsets: dict[str, list[float]]) -> np.ndarray:
    places = [(max(SYSTEMS.find(signal[0]), 0), int(signal[-1])) for signal in offsets]
    calibrated_hz = np.nan_to_num([FREQUENCY_HZ[place] for place in places])
    nearest = np.abs(np.nan_to_num(FREQUENCY_HZ)[..., None] - calibrated_hz).argmin(axis=-1)
    for index, place in enumerate(places):
        nearest[place] = index
    return np.array(list(offsets.values()))[nearest]
