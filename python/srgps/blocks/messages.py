"""Ephemerides as GNU Radio messages: a PDU of `EPHEMERIS` records, with its format and version."""

from typing import Any

import numpy as np
import pmt

from srgps.errors import InputError
from srgps.gnss.orbits import EPHEMERIS
from srgps.gnss.signals import SATELLITE_SLOTS

EPHEMERIS_PORT = "ephemeris"
_FORMAT = "srgps.ephemeris"
_VERSION = 2
#: The records of each version. The first ended at `healthy`.
_NAMES = list(EPHEMERIS.names or ())
_LAYOUTS = {
    1: np.dtype([(name, EPHEMERIS[name]) for name in _NAMES[: _NAMES.index("healthy") + 1]], align=True),
    _VERSION: EPHEMERIS,
}


def ephemeris_message(ephemerides: np.ndarray) -> Any:
    """The message that carries these `EPHEMERIS` records."""
    data = np.ascontiguousarray(ephemerides, EPHEMERIS).tobytes()
    return pmt.cons(
        pmt.to_pmt({"format": _FORMAT, "version": _VERSION}), pmt.init_u8vector(len(data), list(data))
    )


def ephemerides_of(message: Any) -> np.ndarray:
    """The `EPHEMERIS` records that a message carries."""
    header = pmt.to_python(pmt.car(message)) if pmt.is_pdu(message) else None
    if not isinstance(header, dict) or header.get("format") != _FORMAT:
        raise InputError(
            "the ephemeris port got another kind of message. Connect it to a source's ephemeris."
        )
    if header.get("version") not in tuple(_LAYOUTS):
        raise InputError(
            f"an ephemeris message has version {header.get('version')}, but this gr-srgps reads version "
            f"{_VERSION} and earlier. Use the same release at both ends."
        )
    data = bytes(pmt.u8vector_elements(pmt.cdr(message))) if pmt.is_u8vector(pmt.cdr(message)) else b"?"
    stored = np.frombuffer(data, layout := _LAYOUTS[header["version"]], len(data) // layout.itemsize)
    ephemerides = np.zeros(len(stored), EPHEMERIS)
    for name in layout.names or ():
        ephemerides[name] = stored[name]
    satellites: np.ndarray = ephemerides["satellite"]
    if len(data) % layout.itemsize or ((satellites <= 0) | (satellites >= SATELLITE_SLOTS)).any():
        raise InputError("an ephemeris message is damaged: it does not hold whole, valid records.")
    return ephemerides
