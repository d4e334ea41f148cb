"""GPS almanacs in the YUMA format: a block of labelled numbers for each satellite."""

import math
import re

import numpy as np

from srgps.errors import InputError
from srgps.files.atomic import StrPath
from srgps.files.text import read_text
from srgps.files.typed import parse_number
from srgps.formats.broadcast import FIELDS, to_ephemerides, undo_rollover
from srgps.gnss.time import WEEK_NS, WEEK_S, from_week

_MAX_PRN = 63
_QZSS_PRNS = range(193, 203)
_TURN = 2 * math.pi
_WIDEST_WEEKS = 4

#: By the first word of its label, since the rest varies: each number's name, usual label and range.
#: The node is that at the start of the week, also where its label says "at TOA".
_LINES = {
    "id": ("prn", "ID", 1, _QZSS_PRNS[-1]),
    "health": ("health", "Health", 0, 255),
    "eccentricity": ("e", "Eccentricity", 0, 0.5),
    "time": ("toe_s", "Time of Applicability", 0, WEEK_S),
    "orbital": ("i0", "Orbital Inclination", 0, math.pi),
    "rate": ("omega_dot", "Rate of Right Ascen", -1e-6, 1e-6),
    "sqrt": ("sqrt_a", "SQRT(A)", 4001, 7000),
    "right": ("omega0", "Right Ascen", -_TURN, _TURN),
    "argument": ("omega", "Argument of Perigee", -_TURN, _TURN),
    "mean": ("m0", "Mean Anom", -_TURN, _TURN),
    "af0": ("af0", "Af0", -0.01, 0.01),
    "af1": ("af1", "Af1", -1e-7, 1e-7),
    "week": ("week", "week", 0, 9999),
}
_WHOLE = ("prn", "health", "week")
_LABELLED = re.compile(r"\s*([A-Za-z]+[01]?)\b[^:]{0,60}:(.*)")


def is_yuma(head: str) -> bool:
    """Whether text that starts so is an almanac."""
    return re.search(r"(?im)^[ \t]*(ID[ \t]*:|Eccentricity[ \t]*:|\*+[ \t]*Week\b)", head) is not None


def read_yuma(path: StrPath) -> np.ndarray:
    """An `EPHEMERIS` for each GPS satellite. Its week is as written, which is usually modulo 1024."""
    blocks = [block for block in _blocks(read_text(path), path) if block["prn"] not in _QZSS_PRNS]
    if not blocks:
        raise InputError(f"{path} holds no GPS satellite. A YUMA almanac has blocks that start with 'ID:'.")
    for block in blocks:
        place = f"{path} line {block['line']:.0f}: satellite {block['prn']:.0f}"
        if missing := [label for name, label, _, _ in _LINES.values() if name not in block]:
            raise InputError(f"{place} has no '{missing[0]}' line. If the file is cut off, fetch it again.")
        if block["prn"] > _MAX_PRN:
            raise InputError(f"{place} is not of GPS, whose IDs run from 1 to {_MAX_PRN}. Remove its block.")
    times_ns = np.array([from_week(int(block["week"]), block["toe_s"]) for block in blocks])
    numbers = np.array([[block.get(name, 0.0) for name in FIELDS] for block in blocks])
    ephemerides = to_ephemerides(np.array([int(block["prn"]) for block in blocks]), times_ns, numbers)[0]
    undo_rollover(ephemerides, int(times_ns.max()))
    if np.ptp(ephemerides["toe_ns"]) > _WIDEST_WEEKS * WEEK_NS:
        stray = blocks[int(np.argmax(abs(times_ns - np.median(times_ns))))]
        raise InputError(
            f"{path} line {stray['line']:.0f}: this block is of week {stray['week']:.0f}, "
            "far from the others. Give one almanac, and fetch it again if it is cut off."
        )
    return ephemerides


def _blocks(text: str, path: StrPath) -> list[dict[str, float]]:
    blocks: list[dict[str, float]] = []
    for number, line in enumerate(text.split("\n"), 1):
        match = _LABELLED.match(line)
        if not match or match[1].lower() not in _LINES:
            continue
        name, label, low, high = _LINES[match[1].lower()]
        place = f"{path} line {number}: {label}"
        if name == "prn":
            blocks.append({"line": number})
        if not blocks:
            continue
        if name in blocks[-1]:
            raise InputError(f"{place} is given twice for one satellite. Is an 'ID:' line missing above it?")
        value = blocks[-1][name] = parse_number(match[2].strip(), place)
        if not low <= value <= high or (name in _WHOLE and value % 1):
            kind = "a whole number" if name in _WHOLE else "a number"
            raise InputError(f"{place} is {value:g}, but must be {kind} from {low:g} to {high:g}.")
    return blocks
