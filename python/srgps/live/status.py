"""The one line that says how a live run is doing."""

from srgps.formats.outputs.columns import printed_columns
from srgps.gnss.time import describe
from srgps.live.receiver import LiveReceiver
from srgps.live.session import Feed, Session


def status(session: Session) -> tuple[str, str]:
    """The state in a few words, which change seldom, and the whole line."""
    if not len(session.latest):
        role, end = ("base", session.base) if session.solver.rover.count else ("rover", session.rover)
        state = f"no level: waiting for the {role} ({_trouble(end)})"
        return state, state
    if session.is_stale:
        state = f"no level: the rover's data is late ({_trouble(session.rover)})"
        return state, f"{state}, by {session.age_s:.0f} s"
    row = {name: column[0] for name, column in printed_columns(session.latest).items()}
    level = row["vpl_m"] == row["vpl_m"]
    state = (
        "available" if row["available"] else f"{'not available' if level else 'no level'}: {row['reason']}"
    )
    parts = [describe(session.latest["time_ns"][0])[11:], state]
    if level:
        parts += [
            "VPL {vpl_m:.3f} HPL {hpl_m:.3f}  ENU {east_m:.3f} {north_m:.3f} {up_m:.3f} m".format(**row)
        ]
        parts += ["{status}, {n_satellites} satellites, base {base_age_s:.1f} s old".format(**row)]
    return state, "  ".join(parts)


def _trouble(end: Feed) -> str:
    if not isinstance(end, LiveReceiver):
        return "no epoch"
    return "connected, with no epoch" if end.stream.connected else "not connected"
