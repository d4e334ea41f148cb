"""Files as users have them, each as an edit of a simulated moving pair, solved end to end."""

import bz2
import gzip
import lzma
import re
from datetime import datetime

import hatanaka
import ncompress
import numpy as np
import pytest

import srgps
from made_orbits import glonass_text
from rinex_edits import Pair, contents, mask, read, record, rinex_2, split, zipped
from srgps.cli.main import run
from srgps.gnss.time import SECOND_NS, WEEK_NS, from_datetime
from srgps.inputs.opening import read_navigation
from srgps.records import LOST_LOCK, NEW_ARC

MIDDLE = 30


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    return Pair(tmp_path_factory.mktemp("pair"), duration_s=60, systems="GEC")


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    """A GPS pair whose rover is RINEX 2."""
    pair = Pair(tmp_path_factory.mktemp("old"), duration_s=60, seed=3)
    pair.paths["rover"] = pair.save(rinex_2(pair.epochs()))
    pair.clean = pair.solve()
    return pair


@pytest.fixture(params=["pair", "old"])
def either(request):
    return request.getfixturevalue(request.param)


def parts(pair):
    """The rover's header and epochs, in either version, and how to write an event line in that version."""
    text = pair.text()
    if "\n>" in text:
        header, epochs = split(text)
        return (
            header,
            epochs,
            lambda flag, count, dated: f"{epochs[MIDDLE][:29] if dated else '>':29}  {flag}{count:3d}\n",
        )
    header, *epochs = re.split(r"(?m)^(?= \d\d \d\d \d\d )", text)
    return (
        header,
        epochs,
        lambda flag, count, dated: f"{epochs[MIDDLE][:26] if dated else '':26}  {flag}{count:3d}\n",
    )


def with_insert(pair, text, place=MIDDLE):
    header, epochs, _ = parts(pair)
    return "".join([header, *epochs[:place], text, *epochs[place:]])


def warnings(caplog):
    return [entry.getMessage() for entry in caplog.records if entry.levelname == "WARNING"]


def nav_parts(pair):
    header, *records = re.split(r"(?m)^(?=[GEC]\d\d \d{4} )", pair.text("nav"))
    return header, records


def with_field(text, index, value):
    """A navigation record with its number `index` replaced, counting from the clock bias."""
    lines, (row, column) = text.split("\n"), divmod(index + 1, 4)
    shown = value if isinstance(value, str) else f"{value:19.12E}"
    lines[row] = lines[row][: 4 + 19 * column] + f"{shown:>19}" + lines[row][23 + 19 * column :]
    return "\n".join(lines)


@pytest.mark.parametrize("dated", [False, True])
@pytest.mark.parametrize("flag", [2, 4, 5])
def test_event_records(either, flag, dated, caplog):
    comments = [
        record(text, "COMMENT") for text in ("> 2025 06 04 02 00 31.0000000  0  1", " 25 06 04 02 00")
    ]
    notes = [] if flag == 5 else [*comments, record("", "COMMENT"), "a note without its label\n"]
    event = parts(either)[2](flag, len(notes), dated)
    caplog.set_level("INFO", "srgps")
    either.assert_same(either.solve(rover=with_insert(either, event + "".join(notes))))
    assert ("leaves its site" in caplog.text) == (flag == 2)  # That is usual for a rover, and no warning.
    said = ["mark has no time"] * (flag == 5 and not dated)
    assert len(warnings(caplog)) == len(said) and all(text in caplog.text for text in said)


def test_event_that_redefines_the_types(old):
    epochs, event = old.epochs(), parts(old)[2](4, 2, False)
    later = rinex_2(epochs[MIDDLE:], "D2 S2 P2 L2 D1 S1 C1 L1 C5 L5 S5").split("\n", 1)[1]
    later = later.replace(record("", "END OF HEADER"), "")
    old.assert_same(old.solve(rover=rinex_2(epochs[:MIDDLE]) + event + later), tolerance_m=1e-3)


def test_event_that_redefines_one_system(pair):
    header, epochs, event = parts(pair)
    types = re.search(r"(?m)^G    8 (.{15}) (.{15})", header)
    listed = record(f"G    8 {types[2]} {types[1]}", "SYS / # / OBS TYPES")
    swapped = re.sub(
        r"(?m)^(G..)(.{64})(.*)", lambda line: f"{line[1]}{line[3]:64}{line[2]}", "".join(epochs[MIDDLE:])
    )
    pair.assert_same(
        pair.solve(rover="".join([header, *epochs[:MIDDLE], event(4, 1, False), listed, swapped]))
    )


def test_new_site_event_starts_new_arcs(either):
    event = parts(either)[2](3, 1, False) + record("ELSEWHERE", "MARKER NAME")
    row = either.solve(rover=with_insert(either, event)).records[MIDDLE]
    assert (row["events"][: row["count"]] & NEW_ARC).all()


@pytest.mark.parametrize("place", [MIDDLE, MIDDLE + 1])
def test_slip_record_marks_its_satellite(either, place):
    name = f"G{either.clean.records[MIDDLE]['satellite'][1]:02d}"
    event = parts(either)[2](6, 1, True)
    slip = f"{event}{name}{'':16}{2:14.3f}\n" if event[0] == ">" else f"{event[:-1]}{name}\n{2:14.3f}\n\n"
    rows = either.solve(rover=with_insert(either, slip, place)).records
    assert list(rows["satellite"][1:][rows["events"][1:] & NEW_ARC > 0]) == [int(name[1:])]
    assert (rows["events"][MIDDLE] & NEW_ARC).any()


@pytest.mark.parametrize("ending", ["", "\n"])
@pytest.mark.parametrize("cut", ["epoch line", "between satellites", "number", "last number"])
def test_cut_file_loses_its_last_epoch(either, cut, ending, caplog):
    header, epochs, _ = parts(either)
    lines = epochs[-1].splitlines(keepends=True)
    kept = {
        "epoch line": lines[0][:17],
        "between satellites": "".join(lines[:5]).rstrip("\n"),
        "number": "".join(lines[:5]) + lines[5][:10],
        "last number": epochs[-1].rstrip()[:-2],
    }[cut]
    solution = either.solve(rover=header + "".join(epochs[:-1]) + kept + ending, forward_only=True)
    assert len(warnings(caplog)) == 1
    assert re.search(r"line \d+: the last epoch is cut off", caplog.text)
    np.testing.assert_array_equal(solution.up_m, either.solve(forward_only=True).up_m[:-1])


def test_epoch_given_twice(either):
    either.assert_same(either.solve(rover=with_insert(either, parts(either)[1][MIDDLE])))


@pytest.mark.parametrize("tail", [0, 120])
def test_overlapping_files_joined_with_their_headers(either, tail):
    header, epochs, _ = parts(either)
    first = header + "".join(epochs[:40]) + epochs[40][:tail]
    either.assert_same(either.solve(rover=first + header + "".join(epochs[20:])))


def test_decimal_commas(either):
    edited = {role: re.sub(r"(?<=\d)\.(?=\d)", ",", either.text(role)) for role in either.paths}
    either.assert_same(either.solve(**edited))


@pytest.mark.parametrize("spelling", [r"G \1", r"  \1", r" 0\1"])
def test_satellite_names_with_blanks(either, spelling):
    edited = {role: re.sub(r"G0([1-9])", spelling, either.text(role)) for role in either.paths}
    either.assert_same(either.solve(**edited))


@pytest.mark.parametrize("letter", "DdEe")
def test_exponent_letters_and_no_leading_zero(pair, letter):
    def respell(number):
        return f"{number[1]}.{number[2]}{number[3]}{letter}{int(number[4]) + 1:+03d}"

    text, count = re.subn(r"([ -])(\d)\.(\d{12})[DE]([+-]\d\d)", respell, pair.text("nav"))
    assert count > 1000
    pair.assert_same(pair.solve(nav=text), tolerance_m=1e-6)


def commented(text):
    first, rest = text.split("\n", 1)
    return f"{first}\n{record('Zürich, 47° N: größere Antenne', 'COMMENT')}{rest}"


SAVED_AS = {
    "latin-1": lambda text: commented(text).encode("latin-1"),
    "utf-8": lambda text: commented(text).encode(),
    "byte-order mark": lambda text: commented(text).encode("utf-8-sig"),
    "utf-16": lambda text: commented(text).replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "notes after the labels": lambda text: re.sub("(VERSION / TYPE|END OF HEADER)", r"\1 (edited)", text),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "trimmed": lambda text: re.sub(r"(?m) +$", "", text),
    "padded": lambda text: "".join(f"{line:200}\n" for line in text.splitlines()),
    "double spaced": lambda text: "\n" + text.replace("\n", "\n\n"),
    "no last newline": lambda text: text.rstrip("\n"),
    "dos ending": lambda text: text + "\x1a",
    "zeros after a power cut": lambda text: text + "\0" * 100_000,
}


@pytest.mark.parametrize("way", SAVED_AS)
def test_encodings_and_line_ends(either, way, caplog):
    either.assert_same(either.solve(**{role: SAVED_AS[way](either.text(role)) for role in either.paths}))
    assert not warnings(caplog)


@pytest.mark.parametrize("shift", ["right", "left", "narrow"])
def test_epoch_lines_one_column_off(either, shift):
    header, epochs, _ = parts(either)
    move = {
        "right": lambda text: " " + text,
        "left": lambda text: text.replace(" ", "", 1),
        "narrow": lambda text: text.replace("  0", " 0", 1),
    }[shift]
    either.assert_same(either.solve(rover=header + "".join(map(move, epochs))))


def test_measurements_one_column_off_are_refused_with_a_line_number(pair):
    with pytest.raises(srgps.InputError, match=r"line \d+: a number is damaged"):
        pair.solve(rover=re.sub(r"(?m)^([GEC]\d\d) ", r"\1  ", pair.text()))


def test_rinex_4_navigation(pair):
    header, records = nav_parts(pair)
    text, number = header.replace("3.04", "4.01", 1), f"{1e-9:19.12E}"
    for own in records:
        message = {"G": "LNAV", "E": "INAV", "C": "D2" if int(own[1:3]) <= 5 else "D1"}[own[0]]
        text += f"> STO {own[:3]} {message}\n    {own[4:23]} GPUT{'':33}UTC(USNO)\n    {number * 4}\n"
        text += (
            f"> EPH {own[:3]} {'CNV1' if own[0] == 'C' else 'CNAV'}\n{with_field(own, 6, 1.0)}    {number}\n"
        )
        text += f"> EPH {own[:3]} {message}\n{own}"
        text += f"> ION {own[:3]} {message}\n    {own[4:23]}{number * 3}\n    {number * 4}\n    {number}\n"
    rover = pair.text().replace("3.04", "4.01", 1)
    pair.assert_same(pair.solve(nav=text, rover=rover))


def test_navigation_with_other_systems_blanks_and_repeats(pair, caplog):
    header, records = nav_parts(pair)
    short = records[0].splitlines(keepends=True)
    others = [glonass_text(version).partition("END OF HEADER")[2].lstrip() for version in (3.04, 3.05)]
    others.append("S23" + "".join(short[:4])[3:])
    blanked = [with_field(with_field(with_field(own, 2, ""), 22, ""), 24, "") for own in records]
    text = "".join([header, *others, "I03" + records[0][3:], *blanked[::-1], *others, header, *records[:9]])
    pair.assert_same(pair.solve(nav=text))
    assert not warnings(caplog)


def test_unhealthy_satellite_is_left_out(pair):
    header, records = nav_parts(pair)
    satellite = pair.clean.records[0]["satellite"][1]
    sick = [with_field(own, 24, 63) if own.startswith(f"G{satellite:02d}") else own for own in records]
    solution = pair.solve(nav="".join([header, *records, *sick]))
    assert satellite not in solution.records["satellite"]
    assert (solution.n_satellites == pair.clean.n_satellites - 1).all()


def test_long_type_lists_and_the_best_common_signals(pair):
    """Each end has a GPS signal that the other lacks, and that would come first if it were shared."""

    def extended(role, extra):
        types = f"X1  {extra} C1C L1C D1C S1C C2L L2L D2L S2L C5Q L5Q".split()
        lists = record("G   15" + "".join(f" {name:3}" for name in types[:13]), "SYS / # / OBS TYPES")
        lists += record("       " + " ".join(types[13:]), "SYS / # / OBS TYPES")
        text = re.sub(r"(?m)^G    8 .*\n", lists, pair.text(role))
        wrong = lambda line: f"{7:14.3f}  {float(line[1:3]) * 1e6:14.3f}  " * 2  # noqa: E731
        return re.sub(
            r"(?m)^(G\d\d)(?= +\d{8}\.)", lambda line: f"{line[1]}{9:14.3f}  {wrong(line[1])}", text
        )

    pair.assert_same(
        pair.solve(rover=extended("rover", "C2W L2W C1W L1W"), base=extended("base", "C2P L2P C1P L1P"))
    )


def test_p1_without_c1(old):
    solution = old.solve(rover=rinex_2(old.epochs(), "L1 L2 P1 P2 S1 S2"))
    assert (solution.n_satellites == old.clean.n_satellites).all()
    unlike, alike = (each.records["widelane_sigma_cycles"][MIDDLE, 1] for each in (solution, old.clean))
    assert unlike > 1.1 * alike  # Unlike codes get a wider bias.


def test_beidou_b1_as_band_1(pair):
    text, count = re.subn(r"C2I L2I D2I S2I", "C1I L1I D1I S1I", pair.text().replace("3.04", "3.02", 1))
    assert count == 1
    pair.assert_same(pair.solve(rover=text))


@pytest.mark.parametrize("compact", [False, True])
@pytest.mark.parametrize(
    "pack", [bytes, gzip.compress, ncompress.compress, bz2.compress, lzma.compress, zipped]
)
def test_containers_under_any_name(either, pack, compact):
    rover = either.text().encode()
    rover = pack(hatanaka.rnx2crx(rover) if compact else rover)
    either.assert_same(either.solve(rover=rover, nav=pack(either.text("nav").encode())))


def test_zero_for_a_missing_value(pair):
    rover, satellite = pair.epochs(), pair.clean.records[0]["satellite"][1]
    for field in ("code_m", "phase_cycles"):
        rover[field][mask(rover, satellite, 2, 20, 40)] = np.nan
    blank = pair.save(rover).read_text()
    zero = f"{0:14.3f}  "
    zeros, count = re.subn(rf"(?m)^(G{satellite:02d}.{{64}}) {{32}}", rf"\g<1>{zero}{zero}", blank)
    assert count == 20
    solution = pair.solve(rover=zeros)
    np.testing.assert_array_equal(solution.up_m, pair.solve(rover=blank).up_m)
    assert (solution.n_ambiguities[20:40] == pair.clean.n_ambiguities[20:40] - 1).all()
    paper = pair.solve(rover=zeros, architecture="l1l2")  # It needs both bands of a satellite.
    assert (paper.n_satellites[20:40] == pair.clean.n_satellites[20:40] - 1).all()


def test_week_modulo_1024(pair):
    header, records = nav_parts(pair)
    week = pair.clean.gps_week[0] % 1024
    pair.assert_same(pair.solve(nav=header + "".join(with_field(own, 21, week) for own in records)))


def test_navigation_dated_1024_weeks_early(pair, caplog):
    text, count = re.subn(r"(?m)^([GEC]\d\d) 2025 06 04", r"\1 2005 10 19", pair.text("nav"))
    assert count > 50
    pair.assert_same(pair.solve(nav=text))
    assert "1024 weeks" in caplog.text


def test_run_across_saturday_midnight_with_the_old_week(tmp_path):
    midnight_ns = from_datetime(datetime(2025, 6, 8))
    pair = Pair(tmp_path, duration_s=60, systems="GEC", start_ns=midnight_ns - 30 * SECOND_NS)
    assert len(set(pair.clean.gps_week)) == 2
    assert not (pair.clean.records["events"][1:] & NEW_ARC).any()
    assert midnight_ns in read_navigation(pair.paths["nav"])["toe_ns"]
    header, records = nav_parts(pair)
    stale = [with_field(own, 21, midnight_ns // WEEK_NS - 1) for own in records]
    pair.assert_same(pair.solve(nav=header + "".join(stale)))


def single_frequency(pair):
    epochs = pair.epochs()
    epochs["phase_cycles"][mask(epochs, band=[5, 6]) | mask(epochs, range(100), band=2)] = np.nan
    return epochs


UNUSABLE = {
    "navigation as rover": (
        "rover",
        lambda pair: pair.text("nav"),
        "navigation file, but was given as the rover",
    ),
    "observations as navigation": ("nav", lambda pair: pair.text(), "observation file, but was given as nav"),
    "another day": (
        "base",
        lambda pair: pair.text("base").replace("2025 06 04", "2025 06 03"),
        "share no epoch",
    ),
    "stale navigation": (
        "nav",
        lambda pair: pair.text("nav").replace("2025 06 04", "2025 05 28"),
        "no ephemeris",
    ),
    "single frequency": ("rover", single_frequency, "single-frequency"),
    "empty": ("base", lambda pair: "", "is empty"),
    "header alone": ("rover", lambda pair: split(pair.text())[0], "no epochs"),
    "header cut": ("rover", lambda pair: pair.text()[:400], "no END OF HEADER"),
    "navigation header alone": ("nav", lambda pair: nav_parts(pair)[0], "no usable ephemeris"),
    "prose": ("rover", lambda pair: "Dear colleague,\nthe data is attached.\n", "is not RINEX"),
    "login page": ("nav", lambda pair: "<!DOCTYPE html>\n<title>Log in</title>", "web page"),
    "receiver log": ("rover", lambda pair: b"\xb5\x62\x02\x15" + bytes(range(256)), "u-blox"),
    "newer version": ("rover", lambda pair: pair.text().replace("3.04", "5.00", 1), "only 2 to 4"),
}


@pytest.mark.parametrize("fault", UNUSABLE)
def test_unusable_input_exits_2_with_the_file_and_the_cause(pair, fault, capsys, tmp_path):
    role, content, cause = UNUSABLE[fault]
    files = {**pair.paths, role: pair.save(content(pair))}
    flags = ["--architecture", "l1l2"] if fault == "single frequency" else []  # `sequential` takes one band.
    assert run(["solve", *map(str, files.values()), "-o", str(tmp_path / "out.csv"), *flags]) == 2
    message = capsys.readouterr().err
    assert files[role].name in message
    assert cause in message
    assert not list(tmp_path.iterdir())


def test_damage_in_the_middle_costs_one_epoch_and_restarts_the_arcs(either, caplog):
    header, epochs, _ = parts(either)
    lines = epochs[MIDDLE].splitlines(keepends=True)
    text = "".join([header, *epochs[:MIDDLE], *lines[:3], *lines[4:], *epochs[MIDDLE + 1 :]])
    found, clean = read(either.save(text)), read(either.paths["rover"])
    clean["flags"][mask(clean, first=MIDDLE + 1, last=MIDDLE + 2)] |= LOST_LOCK
    assert contents(found) == contents(np.delete(clean, MIDDLE))
    assert len(warnings(caplog)) == 1
    assert f"line {(header + ''.join(epochs[:MIDDLE])).count(chr(10)) + 1}:" in caplog.text
    assert len(either.solve(rover=text)) == len(either.clean) - 1
