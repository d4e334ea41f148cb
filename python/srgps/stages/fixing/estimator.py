"""The estimator of `sequential`, one epoch at a time, in either direction of time.

Integers and the bank of error models are looked at on key frames. Every epoch is then one small weighted fit
with the integers that are carried. There are two ledgers of them: those accepted with all satellites, which
give the baseline, and those that also passed without each satellite in turn, which bound a fault.
"""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.error_model import Model
from srgps.numerics.matrices import dot
from srgps.numerics.probability import chi_square_tail, fits
from srgps.records import Fixed, Reason
from srgps.stages.budget import Risks, subset_fix_risk
from srgps.stages.fixing.bank import (
    GUARD_SIZE,
    SIZES,
    Verdict,
    all_normal_equations,
    list_shapes,
    weigh_members,
)
from srgps.stages.fixing.equations import CARRIER, CODE, lay_out
from srgps.stages.fixing.landmarks import erase_arcs, leave_landmark, look_ahead
from srgps.stages.fixing.ledger import recall, same_knowledge
from srgps.stages.fixing.look import Bank, look
from srgps.stages.fixing.position import Fit, solve
from srgps.stages.fixing.result import describe_solution, describe_subsets, exclusion_choices
from srgps.stages.fixing.state import ACCEPTED, SURE, Account, Room, State
from srgps.stages.fixing.suspects import spoiler, stands_out
from srgps.stages.fixing.window import (
    NOW,
    drop_stale,
    erase_carriers,
    fewest_frames,
    frames_in_order,
    keep_frame,
    spacing_s,
)
from srgps.stages.monitors.exclusion import recently
from srgps.stages.observables.arcs import MAX_GAP_S

PRECISE_M2 = 0.045**2  # With a vertical variance below this, nothing is gained by hurry or by earlier frames.
_SETTLED_M2 = 0.08**2
_NEAR_M = 500.0  # Within this, distance hardly matters.
_WINDOW_GAIN = 0.7
_SURPRISE = 0.001
_LEAST_GAP_S, _PATIENT_GAP_S, _LONGEST_GAP_S = 1.0, 15.0, 240.0


@kernel
def _spend(account: Account) -> float:
    """The share of the risk for one more look. However many there are, they sum to less than the budget."""
    looks = account["looks"] = account["looks"] + 1
    share = account["budget"] * (1 / math.log(looks + math.e - 1) - 1 / math.log(looks + math.e))
    account["spent"] += share
    return share


@kernel
def _due(account: Account, time_ns: int, last_ns: int, since_ns: int) -> bool:
    """Whether to look again. The gaps grow with the time since something changed, and with failures."""
    since_s = abs(time_ns - since_ns) * 1e-9
    gap_s = max(since_s / 2, _PATIENT_GAP_S)
    if not account["settled"]:
        gap_s = max(since_s / 8, _LEAST_GAP_S + min(account["fruitless"] / 4, 3 * _PATIENT_GAP_S))
    return abs(time_ns - last_ns) * 1e-9 > 0.99 * min(gap_s, _LONGEST_GAP_S)


@kernel
def _rougher(fit: Fit, verdict: Verdict, age_s: float) -> bool:
    """Whether the carriers have outgrown a verdict of this age, so that it should not wait for its turn."""
    statistic = fit["statistic"][0] * (verdict["scales"][CARRIER] / verdict["likeliest"][CARRIER]) ** 2
    return age_s > 0.99 * _PATIENT_GAP_S and not fits(statistic, max(round(fit["freedom"][0]), 1), _SURPRISE)


@kernel
def _fit(state: State, room: Room, model: Model, which: int, windowed: bool) -> bool:
    """Solve the present epoch with one ledger's integers."""
    frames, (knowns, problems, blocks, found) = state[3], room
    recall(state[2][which], frames[NOW], knowns[which])
    order = frames_in_order(frames, spacing_s(model) if windowed else math.inf)
    lay_out(frames, order, model, knowns[which], False, problems[0], blocks)
    return solve(problems[0], blocks, state[4][0]["scales"], found[which])


@kernel
def _exclude(state: State, i: int) -> None:
    """Do without a satellite's carriers for a while. They must then pass the test of integers anew."""
    now = state[3][NOW]
    state[0][0]["excluded_ns"][now["satellite"][i]] = now["time_ns"]
    erase_arcs(state[5][0], now, i)
    erase_carriers(state[3], now["satellite"][i])
    state[0][0]["changed_ns"] = now["time_ns"]


@kernel
def _fit_and_exclude(state: State, room: Room, model: Model, false_alarm_rate: float, solved: bool) -> int:
    """Solve, unless that is done, and exclude each satellite that stands out. Returns how many, or -1."""
    now, blocks, fit = state[3][NOW], room[2], room[3][ACCEPTED]
    scale, chance = state[4][0]["scales"][CARRIER], false_alarm_rate / now["count"]
    for excluded in range(now["count"] + 1):
        if (excluded or not solved) and not _fit(
            state, room, model, ACCEPTED, state[1][ACCEPTED]["windowed"]
        ):
            break
        statistic, freedom = fit["statistic"][0] + fit["statistic"][1], fit["freedom"][0] + fit["freedom"][1]
        worst, least = -1, math.inf
        for i in range(now["count"]):
            drop, dropped = fit["drop"][i], fit["dropped_freedom"][i]
            if blocks[i]["carriers"] and stands_out(drop, dropped, statistic, freedom, scale, chance):
                rank = chi_square_tail(drop, dropped) - 1e-300 * drop  # A large fault's tail underflows.
                if rank < least:
                    worst, least = i, rank
        if worst < 0:
            return excluded
        _exclude(state, worst)
    return -1


@kernel
def _bank(state: State, room: Room, model: Model, which: int, to_fix: bool, with_code: bool) -> Bank:
    """Lay out the window with one ledger's integers, and give each shape's normal equations."""
    frames, known, problem = state[3], room[0][which], room[1][0]
    now, order = frames[NOW], frames_in_order(frames, spacing_s(model))
    order = fewest_frames(frames, order) if state[1][which]["settled"] else order
    recall(state[2][which], now, known)
    lay_out(frames, order, model, known, to_fix, problem, room[2])
    for i in range(0 if with_code else now["count"]):
        problem["freedom"] -= now["lanes"][i]
    problem["freedom"] = max(problem["freedom"] + (0 if with_code else now["code_groups"]), 0)
    shapes = list_shapes(frames, order, model, with_code)
    normals, log_determinants = all_normal_equations(problem, room[2], shapes)
    return shapes, normals, log_determinants


@kernel
def _weigh(state: State, room: Room, bank: Bank) -> bool:
    """Judge the bank. If only a guard fits, the integers may be wrong: drop them all, and return False."""
    verdict = state[4][0]
    weigh_members(bank[1], bank[2], room[1][0]["freedom"], bank[0], verdict)
    state[0][0]["weighed_ns"] = state[3][NOW]["time_ns"]
    if verdict["likeliest"][CARRIER] < GUARD_SIZE or not room[0][ACCEPTED]["constraints"]:
        return True
    for entry in state[2].ravel():
        entry["arc_ns"] = 0
    state[1][ACCEPTED]["settled"] = state[1][SURE]["settled"] = False
    return False


@kernel
def _key_frame(state: State, room: Room, model: Model, risks: Risks, which: int, weighing: bool) -> None:
    """Look for more integers for one ledger, if there are any. With the accepted ones, judge the bank too."""
    now, verdict, account, ledger = state[3][NOW], state[4][0], state[1][which], state[2][which]
    known, problem, blocks, looking = room[0][which], room[1][0], room[2], risks["fix"] > 0
    account["looked_ns"] = now["time_ns"]
    while True:
        recall(ledger, now, known)
        looking = looking and known["constraints"] < known["possible"]
        if not (looking or weighing):
            return
        with_code = not (looking and account["settled"])
        bank = _bank(state, room, model, which, looking, with_code)
        if with_code and which == ACCEPTED:
            weighing = not _weigh(state, room, bank)
            if weighing:
                continue
        if not looking:
            return
        basis = np.zeros((problem["ambiguities"], problem["ambiguities"]))
        for a in range(len(basis)):
            basis[a, a] = 1.0
        risk = _spend(account) * (subset_fix_risk(risks, now["count"]) if which == SURE else risks["fix"])
        excluded = 0
        for i in range(now["count"]):
            excluded += recently(state[0][0]["excluded_ns"][now["satellite"][i]], now["time_ns"])
        risk /= exclusion_choices(now["count"], excluded)
        found = look(now, problem, blocks, bank, risk, which == SURE, known, room[0][2:], ledger, basis)
        account["fruitless"], looking = 0 if found else account["fruitless"] + 1, False
        if which == SURE:
            return
        weighing = weighing or (found and with_code)
        recall(ledger, now, known)
        if risks["false_alarm"] and known["constraints"] < known["possible"]:
            suspect = spoiler(problem, blocks, verdict["scales"], basis, risks["false_alarm"])
            if suspect >= 0:
                _exclude(state, suspect)
                looking = weighing = True


@kernel
def _worst_variance_m2(state: State, room: Room, which: int) -> float:
    fit, worst_m2 = room[3][which], room[3][which]["covariance_m2"][2, 2]
    for i in range(state[3][NOW]["count"] if which == SURE else 0):
        worst_m2 = max(worst_m2, fit["subset_variance_m2"][i, 1])
    return worst_m2


@kernel
def _choose_window(state: State, room: Room, model: Model, which: int) -> bool:
    """Decide whether the epochs up to the next look are solved with the other frames.

    Returns whether the room now holds that solution.
    """
    account = state[1][which]
    solved, known = _fit(state, room, model, which, False), room[0][which]
    account["windowed"], account["variance_m2"] = (
        False,
        _worst_variance_m2(state, room, which) if solved else math.inf,
    )
    account["settled"] = (
        account["variance_m2"] < _SETTLED_M2 and 3 * known["constraints"] > 2 * known["possible"]
    )
    if not account["variance_m2"] > PRECISE_M2:
        return solved
    if _fit(state, room, model, which, True):
        windowed_m2 = _worst_variance_m2(state, room, which)
        if windowed_m2 < _WINDOW_GAIN * account["variance_m2"]:
            account["windowed"], account["variance_m2"] = True, windowed_m2
    return account["windowed"]


@kernel
def _start_afresh(state: State) -> None:
    """Forget the frames, whose errors no longer tell of the present ones."""
    for f in range(NOW):
        state[3][f]["count"] = 0
    state[0][0]["began_ns"] = state[0][0]["changed_ns"] = state[3][NOW]["time_ns"]


@kernel
def estimate(state: State, room: Room, model: Model, risks: Risks, result: Fixed) -> None:
    """Solve the record at `NOW` among the frames, and fill in a `FIXED` record that starts as its copy."""
    memory, accounts, now, verdict = state[0][0], state[1], state[3][NOW], state[4][0]
    knowns, found, time_ns = room[0], room[3], state[3][NOW]["time_ns"]
    key = not memory["began_ns"] or abs(time_ns - memory["time_ns"]) * 1e-9 > MAX_GAP_S
    memory["time_ns"] = time_ns
    for i in range(now["count"]):
        if recently(memory["excluded_ns"][now["satellite"][i]], time_ns):
            erase_carriers(state[3][NOW:], now["satellite"][i])
    distance_m = max(math.sqrt(dot(now["baseline_m"], now["baseline_m"])), _NEAR_M)
    if (
        recall(state[2][ACCEPTED], now, knowns[ACCEPTED])
        or abs(distance_m - memory["distance_m"]) > distance_m / 8
    ):
        memory["changed_ns"], memory["distance_m"] = time_ns, distance_m
    if key:
        _start_afresh(state)
    excluded, fit = _fit_and_exclude(state, room, model, risks["false_alarm"], False), found[ACCEPTED]
    for kind in range(2 if excluded >= 0 else 0):
        if not fits(fit["statistic"][kind], max(round(fit["freedom"][kind]), 1), risks["false_alarm"]):
            key = True
            _start_afresh(state)
    account = accounts[ACCEPTED]
    if excluded >= 0 and fit["covariance_m2"][2, 2] > 2 * max(account["variance_m2"], PRECISE_M2):
        key, account["settled"] = True, False
    weighing = key or excluded < 0 or _due(account, time_ns, memory["weighed_ns"], memory["began_ns"])
    weighing = weighing or _rougher(fit, verdict, abs(time_ns - memory["weighed_ns"]) * 1e-9)
    open_arcs = knowns[ACCEPTED]["constraints"] < knowns[ACCEPTED]["possible"]
    key = weighing or (open_arcs and _due(account, time_ns, account["looked_ns"], memory["changed_ns"]))
    if key:
        drop_stale(state[3])
        if now["backward"]:
            look_ahead(state[3], model, state[5][0])
        _key_frame(state, room, model, risks, ACCEPTED, weighing)
        solved = _choose_window(state, room, model, ACCEPTED)
        excluded = _fit_and_exclude(state, room, model, risks["false_alarm"], solved)
    if excluded < 0:
        result["reason"] = Reason.TOO_FEW_SATELLITES.value
        return
    describe_solution(now, knowns[ACCEPTED], fit, verdict, memory["excluded_ns"], risks, result)
    result["p_incorrect_fix"] = accounts[ACCEPTED]["spent"] * risks["fix"] if result["n_fixed"] else 0.0
    if max(verdict["likeliest"][CARRIER], verdict["likeliest"][CODE] / 8) >= SIZES[-1]:
        result["reason"] = Reason.MODEL_MISFIT.value
    if risks["fault_prior"]:
        recall(state[2][SURE], now, knowns[SURE])
        behind = knowns[SURE]["constraints"] < knowns[ACCEPTED]["constraints"]
        if behind and (
            key or _due(accounts[SURE], time_ns, accounts[SURE]["looked_ns"], memory["changed_ns"])
        ):
            _key_frame(state, room, model, risks, SURE, False)
            recall(state[2][SURE], now, knowns[SURE])
        solved = (key or accounts[SURE]["looked_ns"] == time_ns) and _choose_window(state, room, model, SURE)
        same = accounts[SURE]["windowed"] == accounts[ACCEPTED]["windowed"]
        same = same and same_knowledge(now, knowns[SURE], knowns[ACCEPTED])
        if not (same or solved or _fit(state, room, model, SURE, accounts[SURE]["windowed"])):
            result["reason"] = Reason.TOO_FEW_SATELLITES.value
            return
        describe_subsets(now, knowns[SURE], fit, fit if same else found[SURE], verdict, risks, result)
        result["p_incorrect_subset"] = (
            accounts[SURE]["spent"] * risks["subset_fix"] if knowns[SURE]["constraints"] else 0.0
        )
    if key:
        keep_frame(state[3], model)
        if not now["backward"]:
            leave_landmark(now, memory["began_ns"], model, state[5][0])
