"""The CSV files that users bring: attitude and truth."""

import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from made_solutions import AXES, BASELINE_M, START_NS, made, mixed
from srgps.errors import InputError
from srgps.formats.outputs.solution import Solution
from srgps.formats.tables.attitude import read_attitude
from srgps.formats.tables.manifest import read_manifest
from srgps.formats.tables.truth import read_truth

HEADER = "gps_week,tow_s,heading_deg,pitch_deg,roll_deg,sigma_heading_deg,sigma_pitch_deg,sigma_roll_deg\n"
ROWS = ["2320,116400.5,359.5,-1.25,2.5,0.1,0.02,0.03\n", "2320,116401.5,0.5,-1.5,2.125,0.1,0.02,0.03\n"]
ATTITUDE = HEADER + "".join(ROWS)


def saved(tmp_path, text):
    path = tmp_path / "table.csv"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


@pytest.mark.parametrize(
    "text",
    [
        ATTITUDE,
        ATTITUDE.replace("\n", "\r\n").encode("utf-16"),
        "sep=;\n" + ATTITUDE.replace(",", ";").replace(".", ","),
        "\ufeffMotion log, ship 1\n\n" + ATTITUDE.upper().replace(",", " \t ") + "\t\t\n# end\n",
        ATTITUDE.replace("-", "\N{MINUS SIGN}").replace("\n", ",,\n"),
        HEADER + ROWS[1] + HEADER + ROWS[0] + ROWS[1],
        ATTITUDE + "2320,116402.5,,,,,,\n2320,116403.5,1.5",
        ATTITUDE.replace("gps_week,tow_s", "time_gps").replace("2320,11640", "2024-06-24 08:20:0"),
    ],
)
def test_attitude_is_the_same_however_it_was_saved(tmp_path, text):
    attitude = read_attitude(saved(tmp_path, text))
    assert list(attitude.time_ns - START_NS) == [500_000_000, 1_500_000_000]
    np.testing.assert_allclose(np.degrees(attitude.angles_rad), [[359.5, -1.25, 2.5], [0.5, -1.5, 2.125]])
    np.testing.assert_allclose(np.degrees(attitude.sigma_rad), [[0.1, 0.02, 0.03]] * 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no header line"),
        (HEADER, "no complete row"),
        (ATTITUDE.replace("roll_deg,s", "roll,s"), "no column named roll_deg. Is it 'roll'"),
        (ATTITUDE.replace("sigma_roll_deg", "sigma_roll"), "sigma_roll is unknown"),
        (ATTITUDE.replace("-1.5", "-91"), "line 3: pitch_deg is '-91', but must be a number from -90 to 90"),
        (ATTITUDE.replace("359.5", "north"), "line 2: heading_deg is 'north'"),
        (ATTITUDE.replace("0.03", "-0.03"), "sigma_roll_deg"),
        (ATTITUDE.replace(".", ","), "line 2 has 15 fields"),
        (ATTITUDE.replace("116401.5", "116400.5"), "line 3: the time is that of line 2"),
        (HEADER + '2320,116400,"1,234",0,0,1,1,1\n', "plain number"),
    ],
)
def test_bad_attitude_names_the_place(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_attitude(saved(tmp_path, text))


def test_sigmas_that_are_assumed_are_announced(tmp_path, caplog):
    attitude = read_attitude(saved(tmp_path, "gps_week,tow_s,heading_deg,pitch_deg,roll_deg\n2320,0,1,2,3\n"))
    assert np.degrees(attitude.sigma_rad[0]) == pytest.approx([0.5, 0.1, 0.1])
    assert "sigma_heading_deg = 0.5" in caplog.text


@pytest.mark.parametrize("form", [tuple, "{} {} {}", "[{}, {}, {}]", "{};{};{}"])
def test_a_vector_is_the_truth_at_every_epoch(form):
    records = mixed()
    errors_m = read_truth(form(BASELINE_M) if callable(form) else form.format(*BASELINE_M)).errors_m(records)
    np.testing.assert_allclose(errors_m, (records["baseline_m"] - BASELINE_M) @ AXES.T, atol=1e-9)
    assert np.isnan(errors_m[5]).all()


@pytest.mark.parametrize("source", ["1 2", (1, 2, np.nan), "4033469.9 23673.1 4924301.4", None, "absent.csv"])
def test_what_is_no_truth_is_refused(source):
    with pytest.raises(InputError):
        read_truth(source)


def test_a_moving_truth_is_interpolated_to_millimetres_but_not_across_gaps(tmp_path):
    def heave_m(seconds):
        return np.sin(2 * np.pi * seconds / 10)

    rows = "".join(f"2320,{116400 + s},{60 * s},0,{heave_m(s)}\n" for s in [*range(12), 20, 21])
    truth = read_truth(saved(tmp_path, "gps_week,tow_s,dx_m,dy_m,dz_m\n" + rows))
    seconds = np.arange(-4, 90) / 4
    found_m = truth.baselines_m(made(len(seconds), START_NS - 10**9, step_s=0.25))
    known = np.isfinite(found_m[:, 0])
    assert list(known) == [0 <= s <= 11 or 20 <= s <= 21 for s in seconds]
    inner = known & (seconds <= 10)
    np.testing.assert_allclose(
        found_m[inner, ::2].T, [60 * seconds[inner], heave_m(seconds[inner])], atol=0.007
    )


def test_a_truth_serves_only_rows_with_its_own_origin(tmp_path):
    records = made(4)
    for touchdown in (False, True):
        records["touchdown"] = touchdown
        Solution(records).write(tmp_path / "reference.csv")
        records["touchdown"] = False, False, True, True
        errors_m = read_truth(tmp_path / "reference.csv").errors_m(records)
        assert list(abs(errors_m[:, 2]) < 1e-4) == list(records["touchdown"] == touchdown)


@pytest.mark.parametrize("reader", [read_attitude, read_truth, Solution.read, read_manifest])
@given(
    edits=st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 9), st.text(',;"\n\0-.e9 naif#|~', max_size=4)), max_size=4
    )
)
def test_any_edit_gives_a_value_or_a_clear_error(tmp_path, reader, edits):
    Solution(mixed()).write(tmp_path / "solution.csv")
    text = {
        read_attitude: ATTITUDE,
        read_manifest: "name,rover,base,nav,gps_week,truth\na,~r,b,n,2320,1 2 3\n",
    }.get(reader, (tmp_path / "solution.csv").read_text())
    for share, length, insert in edits:
        place = int(share * len(text))
        text = text[:place] + insert + text[place + length :]
    with contextlib.suppress(InputError):
        result = reader(saved(tmp_path, text))
        if reader is read_attitude:
            assert np.isfinite(result.angles_rad).all() and (np.diff(result.time_ns) > 0).all()
        if reader is read_manifest:
            assert all(entry.values()["rover"] for entry in result)
