"""Entry points for the orbits that are fitted or screened, and for tables that other programs saved again."""

import re
from pathlib import Path

import numpy as np
import seeds
from targets import TARGETS as FIRST
from targets import Target

from made_orbits import beidou_xml, glonass_text
from srgps.formats.outputs.solution import Solution
from srgps.inputs.opening import open_inputs

_navigation = FIRST["rinex-navigation"].parse


def _qzss_2() -> list[bytes]:
    """The RINEX 2 seed, with a letter before each number and its columns moved along."""
    header, body = seeds.navigation()[2].split(b"END OF HEADER")
    body = re.sub(rb"(?m)^(?=..[^\n])(?=(   )?)", lambda found: b" " if found[1] else b"J", body)
    return [header.replace(b"N: GPS NAV DATA    ", b"N: GNSS NAV DATA   ") + b"END OF HEADER" + body]


def _screened(path: Path) -> None:
    """The checks against neighbours and code, on whatever the reader lets through."""
    navigation = open_inputs(seeds.folder() / "rover.obs", seeds.folder() / "base.obs", path)[2]
    assert (np.diff(navigation.ephemerides["satellite"]) >= 0).all()


def _frames() -> list[bytes]:
    seeds.solutions()
    frame = Solution.read(seeds.folder() / "solution.csv").to_pandas()
    return [frame.to_csv().encode(), frame.to_csv(sep=";", decimal=",", na_rep="#NV").encode("utf-16")]


TARGETS = {
    "glonass": Target(lambda: [glonass_text(version).encode() for version in (2.11, 3.05, 4.0)], _navigation),
    "qzss-rinex-2": Target(_qzss_2, _navigation),
    "beidou-xml": Target(lambda: [beidou_xml(seeds.simulation().ephemerides[-2:]).encode()], _navigation),
    "orbit-check": Target(lambda: [seeds.file("nav.rnx")], _screened),
    "pandas-solution": Target(_frames, Solution.read),
}
