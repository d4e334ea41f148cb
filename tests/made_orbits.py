"""Made-up navigation files, for tests and for fuzzing."""

from rinex_edits import record
from srgps.gnss.time import SECOND_NS, to_week

#: A made-up state on an orbit of GLONASS's size, in the order of `glonass.FIELDS`, and its age.
NUMBERS = [2e-5, 1e-12, 0, 12000.0, -0.826, 1e-9, 0, 9000.0, 2.721, -2e-9, -4, 20630.0, -0.707, 1e-9, 0]
#: The tags that GNSS-SDR's class of BeiDou ephemerides serialises.
TAGS = {
    "M_0": "m0", "delta_n": "delta_n", "ecc": "e", "sqrtA": "sqrt_a", "OMEGA_0": "omega0", "i_0": "i0",
    "omega": "omega", "OMEGAdot": "omega_dot", "idot": "i_dot", "Cuc": "cuc", "Cus": "cus", "Crc": "crc",
    "Crs": "crs", "Cic": "cic", "Cis": "cis", "af0": "af0", "af1": "af1", "af2": "af2", "TGD1": "tgd_s",
    "AODE": "issue",
}  # fmt: skip


def glonass_text(version, numbers=NUMBERS):
    indent = " " * (3 if version < 3 else 4)
    fields = [f"{number:19.12E}" for number in [*numbers, *[0] * 4 * (version >= 3.05)]]
    lines = [(" 7 24  6 24 12  0  0.0" if version < 3 else "R07 2024 06 24 12 00 00") + "".join(fields[:3])]
    lines += [indent + "".join(fields[first : first + 4]) for first in range(3, len(fields), 4)]
    kind = "G: GLONASS NAV DATA" if version < 3 else "N: GNSS NAV DATA    R: GLONASS"
    header = record(f"{version:9.2f}{'':11}{kind}", "RINEX VERSION / TYPE") + record("", "END OF HEADER")
    return header + "> EPH R07 FDMA\n" * (version >= 4) + "\n".join(lines) + "\n"


def beidou_xml(sets, **changes):
    items = ""
    for each in sets:
        week, toe_s = to_week(each["toe_ns"] - 14 * SECOND_NS)
        values = {
            "PRN": each["satellite"] - 300,
            "toe": toe_s,
            "toc": toe_s,
            "WN": week - 1356,
            "tow": toe_s + 30,
        }
        values |= {tag: each[name] for tag, name in TAGS.items()} | {
            "SV_accuracy": 0,
            "SV_health": 0,
            "TGD2": 0,
        }
        fields = "".join(f"<{tag}>{value:.17g}</{tag}>" for tag, value in (values | changes).items())
        items += f"<item><first>{values['PRN']}</first><second>{fields}</second></item>\n"
    name = "GNSS-SDR_bds_dnav_ephemeris_map"
    return f"<boost_serialization>\n<{name}>\n{items}</{name}>\n</boost_serialization>\n"
