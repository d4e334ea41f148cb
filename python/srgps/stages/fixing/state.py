"""What the estimator of `sequential` remembers from epoch to epoch, and its working space."""

import numpy as np

from srgps.gnss.signals import SATELLITE_SLOTS
from srgps.record import Record
from srgps.records import SINGLES
from srgps.stages.fixing.bank import VERDICT
from srgps.stages.fixing.equations import PROBLEM, new_blocks
from srgps.stages.fixing.landmarks import LANDMARKS
from srgps.stages.fixing.ledger import ENTRY, KNOWN
from srgps.stages.fixing.position import FIT
from srgps.stages.fixing.window import NOW

ACCEPTED, SURE = 0, 1
#: One ledger's account.
ACCOUNT = np.dtype(
    [
        ("budget", "f8"),  # The share of the wrong-fix risk that its looks may take in all...
        ("spent", "f8"),  # ... and the share that stands against its integers.
        ("looks", "i8"),
        ("fruitless", "i8"),  # In a row.
        ("looked_ns", "i8"),
        ("variance_m2", "f8"),  # Vertical, just after the last look.
        ("settled", "?"),  # The fixed carriers alone then gave the baseline, so a short window serves.
        ("windowed", "?"),  # Earlier frames are worth their cost at every epoch.
    ],
    align=True,
)


MEMORY = np.dtype(
    [
        ("time_ns", "i8"),
        ("began_ns", "i8"),  # When the frames last started afresh.
        ("weighed_ns", "i8"),
        ("changed_ns", "i8"),  # When an arc last began, or the distance was last much changed from...
        ("distance_m", "f8"),  # ... this.
        ("excluded_ns", "i8", SATELLITE_SLOTS),
    ],
    align=True,
)


State = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]
Room = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


class Account(Record):
    """One `ACCOUNT` record."""


def new_state(budget: float) -> State:
    """Memory, accounts, ledgers, frames, verdict and landmarks, with this share of the wrong-fix risk."""
    accounts, verdicts = np.zeros(2, ACCOUNT), np.zeros(1, VERDICT)
    accounts["budget"], verdicts["scales"], verdicts["likeliest"] = budget, 1, 1
    return (
        np.zeros(1, MEMORY),
        accounts,
        np.zeros((2, SATELLITE_SLOTS, 10), ENTRY),
        np.zeros(NOW + 1, SINGLES),
        verdicts,
        np.zeros(1, LANDMARKS),
    )


def turned_round(state: State, budget: float) -> State:
    """A state that goes back in time from this one, with a further budget.

    It takes the integers of the present arcs only. Those of arcs that have ended may count from another
    datum.
    """
    memories, accounts, ledgers, frames, verdicts, _ = new_state(budget)
    memories["time_ns"], accounts["spent"] = state[0]["time_ns"], state[1]["spent"]
    now = state[3][NOW]
    slots, lanes = np.nonzero(now["arc_ns"][: now["count"]])
    present = np.s_[:, now["satellite"][slots], now["band"][slots, lanes]]
    ledgers[present] = state[2][present]
    return memories, accounts, ledgers, frames, verdicts, state[5].copy()


def new_room() -> Room:
    """Working space, which holds nothing from one epoch to the next."""
    return np.zeros(3, KNOWN), np.zeros(1, PROBLEM), new_blocks(), np.zeros(2, FIT)
