"""The ranging codes of GPS (IS-GPS-200 and 705) and Galileo (OS SIS ICD), as chips of +1 and -1."""

import functools
import os
import shutil
import zlib
from pathlib import Path

import numpy as np

from srgps.compiled import kernel

CHIP_RATE_HZ = 1.023e6  # Of C/A, and of L2C's two codes together, which alternate chip by chip.
CA_CHIPS, CM_CHIPS, CL_CHIPS = 1023, 10_230, 767_250
E1_CHIPS, L5_CHIPS = 4092, 10_230
GPS_PRNS, GALILEO_PRNS, QZSS_PRNS = range(1, 33), range(1, 37), range(1, 8)

# Table 3-Ia: the delay of G2 in chips.
_G2_DELAYS = (
    5, 6, 7, 8, 17, 18, 139, 140, 141, 251, 252, 254, 255, 256, 257, 258,
    469, 470, 471, 472, 473, 474, 509, 512, 513, 514, 515, 516, 859, 860, 861, 862,
)  # fmt: skip
_QZSS_G2_DELAYS = (339, 208, 711, 189, 263, 537, 663)  # Table 6-I, PRN 193 on.
_G1_STAGES, _G2_STAGES = (3, 10), (2, 3, 6, 8, 9, 10)

# Table 3-IIa: the initial states of the shift register.
_CM_STATES = (
    0o742417664, 0o756014035, 0o002747144, 0o066265724, 0o601403471, 0o703232733, 0o124510070, 0o617316361,
    0o047541621, 0o733031046, 0o713512145, 0o024437606, 0o021264003, 0o230655351, 0o001314400, 0o222021506,
    0o540264026, 0o205521705, 0o064022144, 0o120161274, 0o044023533, 0o724744327, 0o045743577, 0o741201660,
    0o700274134, 0o010247261, 0o713433445, 0o737324162, 0o311627434, 0o710452007, 0o722462133, 0o050172213,
)  # fmt: skip
_CL_STATES = (
    0o624145772, 0o506610362, 0o220360016, 0o710406104, 0o001143345, 0o053023326, 0o652521276, 0o206124777,
    0o015563374, 0o561522076, 0o023163525, 0o117776450, 0o606516355, 0o003037343, 0o046515565, 0o671511621,
    0o605402220, 0o002576207, 0o525163451, 0o266527765, 0o006760703, 0o501474556, 0o743747443, 0o615534726,
    0o763621420, 0o720727474, 0o700521043, 0o222567263, 0o132765304, 0o746332245, 0o102300466, 0o255231716,
)  # fmt: skip
_L2C_FEEDBACK = 0o445112474

# IS-GPS-705, table 3-Ia: the advance of XB in chips, for I5 and for Q5.
_XB_ADVANCES = (
    (266, 365, 804, 1138, 1509, 1559, 1756, 2084, 2170, 2303, 2527, 2687, 2930, 3471, 3940, 4132,
     4332, 4924, 5343, 5443, 5641, 5816, 5898, 5918, 5955, 6243, 6345, 6477, 6518, 6875, 7168, 7187),
    (1701, 323, 5292, 2020, 5429, 7136, 1041, 5947, 4315, 148, 535, 1939, 5206, 5910, 3595, 5135,
     6082, 6990, 3546, 1523, 4548, 4484, 1893, 3961, 7106, 5299, 4660, 276, 4389, 3783, 1591, 1601),
)  # fmt: skip
_XA_STAGES, _XB_STAGES = (9, 10, 12, 13), (1, 3, 4, 6, 7, 8, 12, 13)

# OS SIS ICD, 3.4.1: the start values of the second register, for E5a-I and for E5a-Q.
_E5A_STARTS = (
    (0o30305, 0o14234, 0o27213, 0o20577, 0o23312, 0o33463, 0o15614, 0o12537, 0o01527,
     0o30236, 0o27344, 0o07272, 0o36377, 0o17046, 0o06434, 0o15405, 0o24252, 0o11631,
     0o24776, 0o00630, 0o11560, 0o17272, 0o27445, 0o31702, 0o13012, 0o14401, 0o34727,
     0o22627, 0o30623, 0o27256, 0o01520, 0o14211, 0o31465, 0o22164, 0o33516, 0o02737),
    (0o25652, 0o05142, 0o24723, 0o31751, 0o27366, 0o24660, 0o33655, 0o27450, 0o07626,
     0o01705, 0o12717, 0o32122, 0o16075, 0o16644, 0o37556, 0o02477, 0o02265, 0o06430,
     0o25046, 0o12735, 0o04262, 0o11230, 0o00037, 0o06137, 0o04312, 0o20606, 0o11162,
     0o22252, 0o30533, 0o24614, 0o07767, 0o32705, 0o05052, 0o27553, 0o03711, 0o02041),
)  # fmt: skip
_E5A_STAGES = ((1, 6, 8, 14), (4, 5, 7, 8, 12, 14))

# 3.5.1: the secondary codes of E5a-Q, for the satellites that are simulated.
_CS100 = (
    0x83F6F69D8F6E15411FB8C9B1C, 0x66558BD3CE0C7792E83350525, 0x59A025A9C1AF0651B779A8381,
    0xD3A32640782F7B18E4DF754B7, 0xB91FCAD7760C218FA59348A93, 0xBAC77E933A779140F094FBF98,
    0x537785DE280927C6B58BA6776, 0xEFCAB4B65F38531ECA22257E2, 0x79F8CAE838475EA5584BEFC9B,
    0xCA5170FEA3A810EC606B66494, 0x1FC32410652A2C49BD845E567, 0xFE0A9A7AFDAC44E42CB95D261,
    0xB03062DC2B71995D5AD8B7DBE, 0xF6C398993F598E2DF4235D3D5, 0x1BB2FB8B5BF24395C2EF3C5A1,
    0x2F920687D238CC7046EF6AFC9, 0x34163886FC4ED7F2A92EFDBB8, 0x66A872CE47833FB2DFD5625AD,
    0x99D5A70162C920A4BB9DE1CA8, 0x81D71BD6E069A7ACCBEDC66CA, 0xA654524074A9E6780DB9D3EC6,
    0xC3396A101BEDAF623CFC5BB37, 0xC3D4AB211DF36F2111F2141CD, 0x3DFF25EAE761739265AF145C1,
)  # fmt: skip

# For E1-B and E1-C: how the first code starts in hexadecimal, and the CRC-32 of the text of the first 36.
_E1_TABLES = ((b"F5D710130573541B", 0xA2A44CA2), (b"B39340CA1C817D81", 0x3043E948))
_E1_DIGITS = E1_CHIPS // 4


def signs_of(value: int, width: int) -> np.ndarray:
    """A number's bits as chips, the highest first."""
    return np.array([1 - 2 * (value >> shift & 1) for shift in range(width - 1, -1, -1)], np.int8)


def ca_code(prn: int, qzss: bool = False) -> np.ndarray:
    """One millisecond of C/A."""
    delay = (_QZSS_G2_DELAYS if qzss else _G2_DELAYS)[prn - 1]
    return _sequence(_G1_STAGES, CA_CHIPS) * np.roll(_sequence(_G2_STAGES, CA_CHIPS), delay)


def cm_code(prn: int) -> np.ndarray:
    """Twenty milliseconds of CM, which carries the data."""
    return _l2c_sequence(_CM_STATES[prn - 1], CM_CHIPS)


def cl_code(prn: int) -> np.ndarray:
    """One and a half seconds of CL, the pilot."""
    return _l2c_sequence(_CL_STATES[prn - 1], CL_CHIPS)


def l5_code(prn: int, pilot: bool) -> np.ndarray:
    """One millisecond of I5 or Q5. XA is restarted one chip before its natural end."""
    xb = np.roll(_sequence(_XB_STAGES, 8191), -l5_advance(prn, pilot))
    return np.resize(_sequence(_XA_STAGES, 8190), L5_CHIPS) * np.resize(xb, L5_CHIPS)


def l5_advance(prn: int, pilot: bool) -> int:
    """The chips by which XB is ahead in I5 or Q5."""
    return _XB_ADVANCES[pilot][prn - 1]


def e5a_code(prn: int, pilot: bool) -> np.ndarray:
    """One millisecond of E5a-I or E5a-Q."""
    start = _E5A_STARTS[pilot][prn - 1]
    return _sequence(_E5A_STAGES[0], L5_CHIPS) * _sequence(_E5A_STAGES[1], L5_CHIPS, start)


def e5a_secondary_code(prn: int) -> np.ndarray:
    """The signs of a hundred periods of E5a-Q."""
    return signs_of(_CS100[prn - 1], 100)


@functools.cache
def e1_codes(program: str = "gnss-sdr") -> np.ndarray | None:
    """The chips (E1-B or E1-C, PRN - 1, chip), or None if GNSS-SDR is not at hand.

    No register makes these codes: they are tables of 37 kB. They are read from GNSS-SDR's program file.
    """
    path = shutil.which(program)
    data, tables = Path(path).read_bytes() if path and os.access(path, os.R_OK) else b"", []
    for start, check in _E1_TABLES:
        rows = data[max(data.find(start), 0) :][: len(GALILEO_PRNS) * (_E1_DIGITS + 1)]
        if zlib.crc32(rows) != check:
            return None
        packed = np.frombuffer(bytes.fromhex(rows.replace(b"\0", b"0").decode()), np.uint8)
        tables.append(np.unpackbits(packed).reshape(len(GALILEO_PRNS), -1)[:, :E1_CHIPS])
    return 1 - 2 * np.array(tables, np.int8)


@functools.cache
def _sequence(stages: tuple[int, ...], length: int, start: int = -1) -> np.ndarray:
    """The output of a shift register that sums these stages. The start's highest bit comes out first."""
    return _shifted(sum(1 << stage - 1 for stage in stages), max(stages), start, length)


@kernel
def _shifted(taps: int, size: int, state: int, length: int) -> np.ndarray:
    chips = np.empty(length, np.int8)
    for i in range(length):
        chips[i] = 1 - 2 * (state >> size - 1 & 1)
        parity = state & taps
        for step in (8, 4, 2, 1):
            parity ^= parity >> step
        state = (state << 1 | parity & 1) & (1 << size) - 1
    return chips


@kernel
def _l2c_sequence(state: int, length: int) -> np.ndarray:
    chips = np.empty(length, np.int8)
    for i in range(length):
        chips[i] = 1 - 2 * (state & 1)
        state = (state >> 1) ^ (_L2C_FEEDBACK * (state & 1))
    return chips
