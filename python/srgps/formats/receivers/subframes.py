"""Broadcast sets from navigation bits, as receivers pass them on.

The layouts are those of IS-GPS-200 (LNAV, which QZSS shares), Galileo's OS SIS ICD (I/NAV), BeiDou's B1I ICD
(D1 and D2) and the GLONASS ICD. Bits are held in integers, with the first one sent at the top.
"""

import re
from collections.abc import Sequence

from srgps.formats.receivers.framing import as_array, crc_24q
from srgps.formats.receivers.orbits import Broadcast, galileo_health
from srgps.gnss.signals import BEIDOU, GALILEO, GLONASS
from srgps.gnss.time import SECOND_NS


class Layout:
    """The fields of a message that comes in parts of `size` bits.

    A field is `name:bits`. Then `s` marks two's complement, `m` sign and magnitude, and `^` gives the power
    of two of its unit. A name that comes again continues with lower bits. A bare number is bits to skip.
    """

    def __init__(self, size: int, parts: dict[int, str]) -> None:
        self.parts = parts
        self._pieces: dict[str, list[tuple[int, int, int]]] = {}
        self._forms: dict[str, tuple[str, float]] = {}
        for part, text in parts.items():
            shift = size
            for name, bits, sign, power in re.findall(r"(?:(\w+):)?(\d+)([sm]?)(?:\^(-?\d+))?", text):
                shift -= int(bits)
                if name:
                    self._pieces.setdefault(name, []).append((part, shift, int(bits)))
                    self._forms.setdefault(name, (sign, 2.0 ** int(power or 0)))

    def decode(self, parts: dict[int, int]) -> dict[str, float]:
        """The value of every field."""
        values = {}
        for name, pieces in self._pieces.items():
            value = width = 0
            for part, shift, bits in pieces:
                value, width = value << bits | parts[part] >> shift & (1 << bits) - 1, width + bits
            sign, unit = self._forms[name]
            if sign and value >> width - 1:
                value = value - (1 << width) if sign == "s" else (1 << width - 1) - value
            values[name] = value * unit
        return values


# fmt: off
LNAV = Layout(240, {
    1: "48 week:10 2 ura:4 health:6 90 tgd_s:8s^-31 8 toc_s:16^4 af2:8s^-55 af1:16s^-43 af0:22s^-31",
    2: "48 issue:8 crs:16s^-5 delta_n:16s^-43 m0:32s^-31 cuc:16s^-29 e:32^-33 cus:16s^-29 sqrt_a:32^-19 "
       "toe_s:16^4 long_fit:1",
    3: "48 cic:16s^-29 omega0:32s^-31 cis:16s^-29 i0:32s^-31 crc:16s^-5 omega:32s^-31 omega_dot:24s^-43 8 "
       "i_dot:14s^-43",
})
INAV = Layout(128, {
    1: "6 issue:10 toe_min:14 m0:32s^-31 e:32^-33 sqrt_a:32^-19",
    2: "16 omega0:32s^-31 i0:32s^-31 omega:32s^-31 i_dot:14s^-43",
    3: "16 omega_dot:24s^-43 delta_n:16s^-43 cuc:16s^-29 cus:16s^-29 crc:16s^-5 crs:16s^-5 sisa:8",
    4: "16 prn:6 cic:16s^-29 cis:16s^-29 toc_min:14 af0:31s^-34 af1:21s^-46 af2:6s^-59",
    5: "47 tgd_s:10s^-32 10 e5b_hs:2 e1_hs:2 e5b_dvs:1 e1_dvs:1 week:12",
})
D1 = Layout(224, {
    1: "38 health:1 5 ura:4 week:13 toc_s:17^3 tgd:10s tgd2:10s 64 af2:11s^-66 af0:24s^-33 af1:22s^-50 "
       "issue:5",
    2: "38 delta_n:16s^-43 cuc:18s^-31 m0:32s^-31 e:32^-33 cus:18s^-31 crc:18s^-6 crs:18s^-6 "
       "sqrt_a:32^-19 toe_s:2^3",
    3: "38 toe_s:15 i0:32s^-31 cic:18s^-31 omega_dot:24s^-43 cis:18s^-31 i_dot:14s^-43 omega0:32s^-31 "
       "omega:32s^-31",
})
D2 = Layout(224, {
    1: "42 health:1 5 ura:4 week:13 toc_s:17^3 tgd:10s tgd2:10s",
    3: "80 af0:24s^-33 af1:4s^-50",
    4: "42 af1:18 af2:11s^-66 issue:5 delta_n:16s^-43 cuc:14s^-31",
    5: "42 cuc:4 m0:32s^-31 cus:18s^-31 e:10^-33",
    6: "42 e:22 sqrt_a:32^-19 cic:10s^-31",
    7: "42 cic:8 cis:18s^-31 toe_s:17^3 i0:21s^-31",
    8: "42 i0:11 crc:18s^-6 crs:18s^-6 omega_dot:19s^-43",
    9: "42 omega_dot:5 omega0:32s^-31 omega:27s^-31",
    10: "42 omega:5 i_dot:14s^-43",
})
STRINGS = Layout(85, {
    1: "21 vx:24m^-20 ax:5m^-30 x:27m^-11",
    2: "5 health:1 3 quarter:7 5 vy:24m^-20 ay:5m^-30 y:27m^-11",
    3: "6 gamma:11m^-40 4 vz:24m^-20 az:5m^-30 z:27m^-11",
    4: "5 tau:22m^-30 43 prn:5",
})
# fmt: on

#: The parts of a set must come within this span, in which no issue's number is used again.
_MAX_SPAN_NS = 1800 * SECOND_NS
_GPS_PREAMBLE, _BEIDOU_PREAMBLE = 0x8B, 0x712
#: The bits of a GLONASS string that each of its Hamming checks covers. The last check is of them all.
_PLACES = [place for place in range(85) if place & place - 1]
_CHECKS = [
    sum(1 << 8 + bit for bit, place in enumerate(_PLACES) if place >> check & 1) | 1 << check
    for check in range(7)
] + [2**85 - 1]


def joined(words: Sequence[int], bits: int = 32, dropped: int = 0) -> int:
    """Words in a row: of each, the `bits` that are above its lowest `dropped`."""
    value, mask = 0, (1 << bits) - 1
    for word in words:
        value = value << bits | word >> dropped & mask
    return value


class Subframes:
    """Collects each satellite's parts, and puts complete sets in `found`. Set `now_ns` as time goes by."""

    def __init__(self) -> None:
        self.found: list[Broadcast] = []
        self.now_ns = 0
        self._held: dict[tuple[int, Layout], dict[int, tuple[int, int | None, int]]] = {}

    def add_lnav(self, satellite: int, words: Sequence[int]) -> None:
        """Ten words of 30 bits, whose parity the receiver has checked."""
        if (
            len(words) == 10
            and words[0] >> 22 & 255 == _GPS_PREAMBLE
            and 1 <= (part := words[1] >> 8 & 7) <= 3
        ):
            bits = joined(words, 24, 6)
            issue = bits >> (64, 184, 16)[part - 1] & 255
            if values := self._add(satellite, LNAV, part, bits, issue):
                self.found.append(Broadcast(satellite, values))

    def add_inav(self, prn: int, even: int, odd: int) -> None:
        """The first 114 bits of both halves of a page."""
        word = (even & (1 << 112) - 1) << 16 | odd >> 96 & 0xFFFF
        if even >> 112 or odd >> 112 != 2 or (part := word >> 122) not in INAV.parts:
            return
        if crc_24q(as_array((even << 106 | odd >> 8).to_bytes(28))):
            return
        values = self._add(100 * GALILEO + prn, INAV, part, word, word >> 112 & 1023 if part < 5 else None)
        if values and values["prn"] == prn:
            times = {"toe_s": 60 * values["toe_min"], "toc_s": 60 * values["toc_min"]}
            self.found.append(Broadcast(100 * GALILEO + prn, values | times | galileo_health(values)))

    def add_beidou(self, prn: int, words: Sequence[int], fast: bool) -> None:
        """Ten words of 30 bits, each with its parity last. `fast` is for D2."""
        if len(words) != 10 or words[0] >> 19 & 0x7FF != _BEIDOU_PREAMBLE:
            return
        bits = joined(words[:1], 26, 4) << 198 | joined(words[1:], 22, 8)
        subframe, frame = bits >> 206 & 7, (bits >> 186 & 0xFFFFF) // 30
        layout, part = (D2, bits >> 182 & 15 if subframe == 1 else 0) if fast else (D1, subframe)
        values = self._add(100 * BEIDOU + prn, layout, part, bits, frame) if part in layout.parts else None
        if values and values["toe_s"] == values["toc_s"]:
            delays = {"tgd_s": values["tgd"] * 1e-10, "second_tgd_s": values["tgd2"] * 1e-10}
            self.found.append(Broadcast(100 * BEIDOU + prn, values | delays))

    def add_string(self, prn: int, channel: int, bits: int, frame: int) -> None:
        """The 85 bits of a GLONASS string. They tell no issue, so `frame` must tell frames apart."""
        if (part := bits >> 80) not in STRINGS.parts or any(
            (bits & mask).bit_count() % 2 for mask in _CHECKS
        ):
            return
        satellite = 100 * GLONASS + prn
        if (values := self._add(satellite, STRINGS, part, bits, frame)) and values["prn"] == prn:
            self.found.append(Broadcast(satellite, values | {"channel": channel}))

    def _add(
        self, satellite: int, layout: Layout, part: int, bits: int, issue: int | None
    ) -> dict[str, float] | None:
        """The values, once there are recent parts of every kind, all of one issue."""
        held = self._held.setdefault((satellite, layout), {})
        held[part] = bits, issue, self.now_ns
        if len(held) < len(layout.parts) or len({each[1] for each in held.values()} - {None}) > 1:
            return None
        if any(each[2] and self.now_ns - each[2] > _MAX_SPAN_NS for each in held.values()):
            return None
        del self._held[satellite, layout]
        return layout.decode({number: each[0] for number, each in held.items()})
