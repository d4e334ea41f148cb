"""Receiver antennas' phase centres from an ANTEX 1.4 file. Variations with azimuth are not read."""

import re
from typing import NoReturn

import numpy as np

from srgps.errors import InputError
from srgps.files.atomic import StrPath
from srgps.files.limits import MAX_TABLE_BYTES
from srgps.files.text import read_text
from srgps.gnss.signals import FREQUENCY_HZ, SYSTEMS
from srgps.stages.observables.antennas import ZENITHS_DEG

_LABEL = re.compile(
    r"(TYPE / SERIAL NO|ZEN1 / ZEN2 / DZEN|START OF FREQUENCY|END OF FREQUENCY|NORTH / EAST / UP|NOAZI"
    r"|END OF ANTENNA)"
)
_SATELLITE = re.compile(r"[A-Z][0-9]{2}")
_NUMBER = re.compile(r"[+-]?[0-9]{0,6}[.,][0-9]{1,6}")
_MAX_OFFSET_MM = 1000.0
_MAX_LINE = 2000
_MAX_ANTENNAS = 20_000


def read_antex(path: StrPath) -> dict[str, np.ndarray]:
    """`Calibrations`, by antenna type and radome as in RINEX.

    A band that was not calibrated takes the terms of the nearest frequency that was. A type's mean
    calibration is preferred to that of one serial number.
    """
    text = read_text(path, MAX_TABLE_BYTES)
    version = re.search(r"([0-9])[.,][0-9][^\n]{0,70}ANTEX VERSION", text[:4096])
    if not version or version[1] != "1":
        raise InputError(f"{path} is not an ANTEX 1 file. Give one such as igs20.atx, from the IGS.")

    def refuse(label: re.Match[str], wanted: str) -> NoReturn:
        number = text.count("\n", 0, label.start()) + 1
        raise InputError(f"{path} line {number} must hold {wanted}. Mend it.")

    antennas: dict[str, np.ndarray] = {}
    name, serial, signal, offsets = "", "", "", dict[str, list[float]]()
    zeniths_deg = [0.0, 90.0, 5.0]
    for count, label in enumerate(_LABEL.finditer(text)):
        line = text[max(label.start() - 200, 0) : label.start()].rpartition("\n")[2]
        rest = text[label.end() : label.end() + _MAX_LINE].partition("\n")[0]
        if (line.strip() or "COMMENT" in rest) if label[1] == "NOAZI" else rest.strip():
            continue  # A comment that speaks of a label.
        if label[1] == "TYPE / SERIAL NO":
            name, serial, offsets = line[:20].rstrip(), line[20:40].strip(), {}
            zeniths_deg = [0.0, 90.0, 5.0]
        elif label[1].endswith("FREQUENCY"):
            signal = line.strip().replace(" ", "0") if label[1].startswith("START") else ""
        elif not name or _SATELLITE.fullmatch(serial):
            continue
        elif label[1] == "END OF ANTENNA":
            if offsets and (not serial or name not in antennas):
                antennas[name] = _by_band(offsets)
            name = ""
        elif label[1].startswith("ZEN1"):
            zeniths_deg = _numbers(line, 3) or refuse(label, "three angles")
        elif not re.fullmatch(rf"[{SYSTEMS}]?0?[0-9]", signal):
            continue
        elif label[1] != "NOAZI":
            north, east, up = _numbers(line, 3) or refuse(label, "three offsets of under 1000 mm")
            offsets[signal] = [east, north, up, *np.zeros(len(ZENITHS_DEG))]
        elif signal in offsets:
            first, last, step = zeniths_deg
            size = round((last - first) / step) + 1 if step > 0 else 0
            found = _numbers(rest, size) or refuse(label, "a variation for each zenith angle")
            offsets[signal][3:] = np.interp(ZENITHS_DEG, first + step * np.arange(size), found)
        if len(antennas) > _MAX_ANTENNAS or count > 200 * _MAX_ANTENNAS:
            raise InputError(f"{path} has over {_MAX_ANTENNAS:,} antennas. Keep those that you need.")
    if not antennas:
        raise InputError(f"{path} holds no receiver antenna. It may be cut off, or for satellites only.")
    return antennas


def _numbers(text: str, count: int) -> list[float] | None:
    """Exactly so many numbers, none of them too large for an antenna; or else None."""
    words = text.split()
    if len(words) != count or not all(map(_NUMBER.fullmatch, words)):
        return None
    numbers = [float(word.replace(",", ".")) for word in words]
    return numbers if all(abs(number) <= _MAX_OFFSET_MM for number in numbers) else None


def _by_band(offsets: dict[str, list[float]]) -> np.ndarray:
    places = [(max(SYSTEMS.find(signal[0]), 0), int(signal[-1])) for signal in offsets]
    calibrated_hz = np.nan_to_num([FREQUENCY_HZ[place] for place in places])
    nearest = np.abs(np.nan_to_num(FREQUENCY_HZ)[..., None] - calibrated_hz).argmin(axis=-1)
    for index, place in enumerate(places):
        nearest[place] = index
    return np.array(list(offsets.values()))[nearest] / 1000
