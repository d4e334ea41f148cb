"""The least-squares problem of `sequential`: the carriers of a few frames, and the present smoothed codes.

Each frame has a baseline and clocks of its own, with no prior, so nothing is assumed about motion. The
frames share the ambiguities, and errors that are correlated in time. Satellites are independent but for a
few shared unknowns: the zenith delay, a part of the ionosphere, and the offset between the bands' phase
centres. So each satellite is a small block, and leaving one out is taking its block away.

Unknowns in order: that offset; the codes' clocks; for each frame its zenith delay, ionosphere, clocks and
baseline, the present one last; and then the ambiguities that are to be fixed, if any.
"""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.error_model import Model
from srgps.numerics.tiles import TILE
from srgps.record import Record
from srgps.records import LANES, MAX_PAIRED, SOURCES, Singles, Source
from srgps.stages.fixing.ledger import ABSENT, FIXED, Known
from srgps.stages.weighting import L1_M

MAX_FRAMES = 11
ATMOSPHERE, CARRIER, CODE = range(3)
#: Which of those three scales each `Source` goes with.
SCALE_OF = (ATMOSPHERE, ATMOSPHERE, CARRIER, CARRIER, CODE, CARRIER)

_MAX_ROWS = LANES * (MAX_FRAMES + 1)
_MAX_WIDTH = 4 + 2 * LANES + MAX_FRAMES * (5 + LANES)
_TRIANGLE = _MAX_ROWS * (_MAX_ROWS + 1) // 2
VAGUE = 1000.0**2  # The variance of what has no prior, in square metres or square cycles.
_JITTER = 0.1**2  # The base's code position jitters, and so does this much of the slow variance.
_MOST_TAUS = 700.0  # Beyond this, exp overflows.
_FLOOR_M2 = 1e-4**2
_L2_M = L1_M * 77 / 60
_SIDEWAYS = 0.25  # Phase centres differ less across than in height.
_IONOSPHERE, _TROPOSPHERE, _NOISE, _BIAS, _CODE, _AGE = (source.value for source in Source)

#: One satellite's measurements. Its rows are carriers, frame by frame, and then codes.
BLOCK = np.dtype(
    [
        ("rows", "i8"),
        ("carriers", "i8"),
        ("present", "i8"),  # The first row of the present frame.
        ("width", "i8"),  # Its last column holds the measurements.
        ("unknowns", "i8"),  # Ambiguities.
        ("ambiguity", "i8", LANES),  # Where each lane's is among those to be fixed, or -1.
        ("column", "i8", _MAX_WIDTH),
        ("design", "f8", _MAX_ROWS * _MAX_WIDTH),
        ("sums", "f8", (TILE, TILE)),
        ("white", "f8", _MAX_ROWS * _MAX_WIDTH + TILE),  # The design, whitened by...
        ("lower", "f8", _TRIANGLE),  # ... this factor of the covariance, which is the sum of...
        ("parts", "f8", (SOURCES + 1) * _TRIANGLE),  # ... these, by `Source` and then for free ambiguities.
    ],
    align=True,
)

PROBLEM = np.dtype(
    [
        ("satellites", "i8"),
        ("frames", "i8"),
        ("size", "i8"),
        ("ambiguities", "i8"),
        ("freedom", "i8"),  # Never more than the truth, so that it favours no narrow model.
        ("start", "i8", MAX_FRAMES),  # Each frame's first unknown.
        ("nearer", "i8", MAX_FRAMES),  # The next frame on its way to the present one...
        ("link", "f8", MAX_FRAMES),  # ... and the correlation of their slow errors. The present one's is 0.
    ],
    align=True,
)

_ROW = np.dtype(
    [
        ("frame", "i8"),
        ("slot", "i8"),  # Of the satellite in that frame's record, and its lane there.
        ("lane", "i8"),
        ("own_lane", "i8"),  # In the present record.
        ("ratio", "f8"),  # Of its ionospheric delay to a code's on L1.
        ("ionosphere_m", "f8"),  # Its share of the satellite's own unit process at its frame...
        ("earlier_m", "f8"),  # ... and, for a smoothed code, at an earlier time...
        ("earlier", "f8"),  # ... whose correlation with the present is this.
        ("troposphere_m", "f8"),
        ("noise_m", "f8"),
    ],
    align=True,
)


class Block(Record):
    """One `BLOCK` record."""


class Problem(Record):
    """One `PROBLEM` record."""


def new_blocks() -> np.ndarray:
    """Room for any problem's blocks."""
    return np.zeros(MAX_PAIRED, BLOCK)


@kernel
def age_s(frame: Singles, now: Singles) -> float:
    """How long ago the pass was at a frame. It is negative for one that lies ahead."""
    return (now["time_ns"] - frame["time_ns"]) * (-1e-9 if now["backward"] else 1e-9)


@kernel
def _list_rows(
    frames: np.ndarray, order: np.ndarray, i: int, known: Known, to_fix: bool, rows: np.ndarray, block: Block
) -> None:
    """Find a satellite's carriers in each frame. One that is alone with its ambiguity says nothing."""
    now, count, uses = frames[order[-1]], 0, np.zeros(LANES, np.int64)
    for f in range(len(order)):
        frame, slot = frames[order[f]], 0 if f < len(order) - 1 else i
        while slot < frame["count"] and frame["satellite"][slot] != now["satellite"][i]:
            slot += 1
        block["present"] = count
        for own in range(now["lanes"][i] if slot < frame["count"] else 0):
            unknown = known["unknown"][i, own]
            if unknown == ABSENT:
                continue
            if (
                f == len(order) - 1
                and unknown == own
                and not uses[own]
                and not (to_fix and known["step"][i, own])
            ):
                tied = False
                for other in range(own + 1, now["lanes"][i]):
                    tied = tied or known["unknown"][i, other] == own
                if not tied:
                    continue
            for lane in range(frame["lanes"][slot]):
                if (
                    frame["band"][slot, lane] == now["band"][i, own]
                    and frame["arc_ns"][slot, lane] == now["arc_ns"][i, own]
                ):
                    row, count = rows[count], count + 1
                    row["frame"], row["slot"], row["lane"], row["own_lane"] = f, slot, lane, own
                    uses[max(unknown, 0)] += unknown != FIXED
    block["carriers"], block["unknowns"] = count, 0
    for lane in range(now["lanes"][i]):
        row, count = rows[count], count + 1
        row["frame"], row["slot"], row["lane"], row["own_lane"] = len(order) - 1, i, lane, lane
        block["unknowns"] += uses[lane] > 0
    block["rows"] = count


@kernel
def _fill_parts(
    frames: np.ndarray, order: np.ndarray, model: Model, known: Known, slow: np.ndarray, fast: np.ndarray,
    rows: np.ndarray, block: Block,
) -> None:  # fmt: skip
    """`slow` (frame,) is each frame's place for `_between`. `fast` (frame, frame) correlates carriers."""
    count, parts, own_share = (
        block["rows"],
        block["parts"],
        math.sqrt(1 - model["ionosphere_shared_fraction"]),
    )
    size, k, i = count * (count + 1) // 2, 0, rows[count - 1]["slot"]
    for a in range(count):
        row = rows[a]
        frame, slot, lane, coded = (
            frames[order[row["frame"]]],
            row["slot"],
            row["lane"],
            a >= block["carriers"],
        )
        cycle_m = frame["wavelength_m"][slot, lane]
        ratio = (cycle_m / L1_M) ** 2
        row["ratio"], row["ionosphere_m"] = (
            ratio if coded else -ratio,
            -ratio * own_share * frame["ionosphere_sigma_m"][slot],
        )
        row["earlier_m"] = (
            2 * ratio * own_share * frame["smoothed_ionosphere_m"][slot, lane] if coded else 0.0
        )
        row["earlier"] = max(frame["smoothed_memory"][slot, lane], 1e-30)
        row["troposphere_m"] = frame["troposphere_sigma_m"][slot]
        row["noise_m"] = 0.0 if coded else math.sqrt(frame["phase_variance_m2"][slot, lane])
        unknown, here = known["unknown"][i, row["own_lane"]], slow[row["frame"]]
        free = not coded and unknown >= 0 and block["ambiguity"][unknown] < 0
        for b in range(a + 1):
            other = rows[b]
            there, together = slow[other["frame"]], other["frame"] == row["frame"]
            lasting = 1.0 if together else _between(here, there)
            ionosphere = lasting * row["ionosphere_m"] * other["ionosphere_m"]
            if coded:
                ionosphere += row["earlier_m"] * other["ionosphere_m"] * _between(row["earlier"], there)
                if b >= block["carriers"]:
                    ionosphere += other["earlier_m"] * row["ionosphere_m"] * other["earlier"]
                    ionosphere += (
                        other["earlier_m"] * row["earlier_m"] * _between(row["earlier"], other["earlier"])
                    )
            same = not coded and other["own_lane"] == row["own_lane"]
            parts[_IONOSPHERE * size + k] = ionosphere
            parts[_TROPOSPHERE * size + k] = (
                (lasting + _JITTER * together) * row["troposphere_m"] * other["troposphere_m"]
            )
            parts[_NOISE * size + k] = (
                same * fast[row["frame"], other["frame"]] * row["noise_m"] * other["noise_m"]
            )
            parts[_BIAS * size + k] = same * frames[order[-1]]["phase_bias_variance_m2"][i, row["own_lane"]]
            parts[_CODE * size + k] = 0.0
            parts[_AGE * size + k] = together * (
                frame["age_variance_m2"][slot, 0]
                + row["ratio"] * other["ratio"] * frame["age_variance_m2"][slot, 1]
            )
            parts[SOURCES * size + k] = 0.0
            if free and known["unknown"][i, other["own_lane"]] == unknown:
                parts[SOURCES * size + k] = (
                    VAGUE * cycle_m * frames[order[-1]]["wavelength_m"][i, other["own_lane"]]
                )
            k += 1
        if coded:
            parts[_CODE * size + k - 1] = frame["smoothed_variance_m2"][slot, lane]
        else:
            white_m2 = (model["white_fraction"] * row["noise_m"]) ** 2 + frame["motion_variance_m2"][
                slot, lane
            ]
            parts[_NOISE * size + k - 1] += white_m2 + _FLOOR_M2


@kernel
def _between(one: float, other: float) -> float:
    """The correlation of a Gauss-Markov process at two times, from exp(-age / tau) of each.

    Ages are negative for times that the pass has yet to reach.
    """
    return min(one, other) / max(one, other)


@kernel
def _fill_design(
    frames: np.ndarray, order: np.ndarray, model: Model, known: Known, problem: Problem, clocks: np.ndarray,
    levels_m: np.ndarray, rows: np.ndarray, block: Block,
) -> None:  # fmt: skip
    """`clocks` (frame or codes, group) gives each clock's unknown, and `levels_m` a value near it, or NaN."""
    count, column, width, i = block["rows"], block["column"], 3, rows[block["rows"] - 1]["slot"]
    places, shared = np.empty((count, 2), np.int64), math.sqrt(model["ionosphere_shared_fraction"])
    column[0], column[1], column[2], start = 0, 1, 2, 0
    for a in range(count):
        f, frame, coded = rows[a]["frame"], frames[order[rows[a]["frame"]]], a >= block["carriers"]
        if a == 0 or f != rows[a - 1]["frame"]:
            end = problem["start"][f + 1] if f + 1 < len(order) else problem["size"] - problem["ambiguities"]
            start, width = width, width + 5
            for k in range(5):
                column[start + k] = problem["start"][f] + k if k < 2 else end + k - 5
        group = (
            frame["code_group"][i, rows[a]["lane"]]
            if coded
            else frame["phase_group"][rows[a]["slot"], rows[a]["lane"]]
        )
        places[a, 0], places[a, 1], column[width] = start, width, clocks[-1 if coded else f, group]
        width += 1
    first_ambiguity = width
    for lane in range(LANES):
        if block["ambiguity"][lane] >= 0:
            column[width], width = (
                problem["size"] - problem["ambiguities"] + block["ambiguity"][lane],
                width + 1,
            )
    column[width] = problem["size"]
    width = block["width"] = width + 1
    design = block["design"]
    for k in range(count * width):
        design[k] = 0.0
    for a in range(count):
        row, at, start = rows[a], a * width, a * width + places[a, 0]
        frame, slot, lane, own = frames[order[row["frame"]]], row["slot"], row["lane"], row["own_lane"]
        cycle_m, delay_m = frame["wavelength_m"][slot, lane], -frame["ionosphere_sigma_m"][slot]
        centre_m = frame["centre_sigma_m"] * (0.5 - (1 / L1_M - 1 / cycle_m) / (1 / L1_M - 1 / _L2_M))
        for axis in range(3):
            design[at + axis] = centre_m * frame["geometry"][slot, axis] * (1.0 if axis == 2 else _SIDEWAYS)
            design[start + 2 + axis] = frame["geometry"][slot, axis]
        if a >= block["carriers"]:
            value_m, delay_m = (
                frame["smoothed_m"][slot, lane],
                delay_m + 2 * frame["smoothed_ionosphere_m"][slot, lane],
            )
        else:
            value_m, unknown = (
                frame["phase_m"][slot, lane] - known["half_cycles"][i, own] * cycle_m / 2,
                known["unknown"][i, own],
            )
            if unknown >= 0 and block["ambiguity"][unknown] >= 0:
                place = first_ambiguity
                for before in range(unknown):
                    place += block["ambiguity"][before] >= 0
                design[at + place] = shared_step(known, i, unknown, frames[order[-1]]) * cycle_m / 2
        design[start] = frame["zenith_sigma_m"] * frame["zenith_mapping"][slot]
        design[start + 1], design[at + places[a, 1]] = abs(row["ratio"]) * shared * delay_m, 1.0
        clock = column[places[a, 1]]
        levels_m[clock] = value_m if math.isnan(levels_m[clock]) else levels_m[clock]
        design[at + width - 1] = value_m - levels_m[clock]


@kernel
def shared_step(known: Known, i: int, unknown: int, now: Singles) -> int:
    """The step of the ambiguity that some lanes of a satellite share: the least of theirs."""
    step = known["step"][i, unknown]
    for lane in range(unknown + 1, now["lanes"][i]):
        step = min(step, known["step"][i, lane]) if known["unknown"][i, lane] == unknown else step
    return step


@kernel
def lay_out(
    frames: np.ndarray, order: np.ndarray, model: Model, known: Known, to_fix: bool, problem: Problem,
    blocks: np.ndarray,
) -> None:  # fmt: skip
    """Set up the problem of the `SINGLES` records `frames[order]`, from the furthest in time to the present.

    With `to_fix`, ambiguities that may be fixed are unknowns. Any other free one is a vague error of its
    block.
    """
    now, count, groups = frames[order[-1]], len(order), 1
    slow, fast = np.empty(count), np.empty((count, count))
    for f in range(count):
        frame = frames[order[f]]
        groups = max(groups, frame["phase_groups"], frame["code_groups"])
        slow[f] = math.exp(-min(max(age_s(frame, now) / model["slow_tau_s"], -_MOST_TAUS), _MOST_TAUS))
        for g in range(f + 1):
            fast[f, g] = math.exp(
                -abs(frames[order[g]]["time_ns"] - frame["time_ns"]) * 1e-9 / model["carrier_tau_s"]
            )
    for f in range(count):
        nearer = min(f + 1, count - 1)
        while nearer < count - 1 and (slow[nearer] > 1) != (slow[f] > 1):
            nearer += 1
        problem["nearer"][f] = nearer
        problem["link"][f] = min(_between(slow[f], slow[nearer]), 1 - 1e-6) if nearer > f else 0.0
    rows, clocks = (
        np.empty((now["count"], LANES * (count + 1)), _ROW),
        np.zeros((count + 1, groups), np.int64),
    )
    floating = np.zeros(groups, np.int64)  # 1 where no carrier is fixed or tied, and 2 where one is.
    problem["satellites"], problem["frames"], problem["ambiguities"], freedom = (
        now["count"],
        count,
        0,
        -3 * count,
    )
    for i in range(now["count"]):
        block = blocks[i]
        _list_rows(frames, order, i, known, to_fix, rows[i], block)
        freedom += block["rows"] - block["unknowns"]
        for lane in range(LANES):
            wanted = (
                to_fix
                and lane < now["lanes"][i]
                and known["unknown"][i, lane] == lane
                and known["step"][i, lane] > 0
            )
            block["ambiguity"][lane] = problem["ambiguities"] if wanted else -1
            problem["ambiguities"] += wanted
        for a in range(block["rows"]):
            row = rows[i, a]
            if a >= block["carriers"]:
                clocks[count, now["code_group"][i, row["lane"]]] = 1
                continue
            clocks[row["frame"], frames[order[row["frame"]]]["phase_group"][row["slot"], row["lane"]]] = 1
            group = now["phase_group"][i, row["own_lane"]]
            floating[group] = max(
                floating[group], 1 if known["unknown"][i, row["own_lane"]] == row["own_lane"] else 2
            )
    size = 3
    for f in range(-1, count):
        if f >= 0:
            problem["start"][f], size = size, size + 2
        for group in range(groups):
            used, clocks[f, group] = clocks[f, group], size
            size, freedom = size + used, freedom - used + (f < 0 and floating[group] == 1)
        size += 3 if f >= 0 else 0
    problem["size"], problem["freedom"] = size + problem["ambiguities"], max(freedom, 0)
    levels_m = np.full(size, math.nan)
    for i in range(now["count"]):
        _fill_parts(frames, order, model, known, slow, fast, rows[i], blocks[i])
        _fill_design(frames, order, model, known, problem, clocks, levels_m, rows[i], blocks[i])
