import dataclasses
import struct
import zlib

import numpy as np
import pytest
from hypothesis import given

from sdr_support import EDITS, FORWARD, edited, escort, everything, filtered
from srgps.error_model import ErrorModel
from srgps.link import wire
from srgps.records import FILTERED, MAX_SATELLITES
from srgps.settings import Settings
from srgps.stages.differencing.stage import DoubleDifference

MODEL = wire.ship_model(FORWARD.error_model)


@pytest.fixture(scope="module")
def records():
    simulation = escort(30, 1, "GEJC")
    return [filtered(simulation, everything(each)) for each in (simulation.rover, simulation.base)]


def resealed(data):
    return data[:-4] + struct.pack("<I", zlib.crc32(data[:-4]))


def test_every_field_of_a_record_and_of_an_ephemeris_arrives_unchanged(records):
    names = set(FILTERED.names) - {"family", "orbit_sigma_m"}  # The aircraft uses its own of these.
    for record in records[1]:
        data = wire.encode_epoch(7, MODEL, record)
        message = wire.decode(data)
        assert (message.session, message.model) == (7, MODEL) and len(data) < FILTERED.itemsize
        assert not [name for name in names if not np.array_equal(message.record[0][name], record[name], True)]
    ephemerides = escort(30, 1, "GEJC").ephemerides
    assert (wire.decode(wire.encode_ephemerides(7, ephemerides)).ephemerides == ephemerides).all()


def test_the_rest_of_the_error_model_has_no_effect_on_what_the_ship_sends(records):
    others = {
        field.name: 0.77 for field in dataclasses.fields(ErrorModel) if field.name not in wire.SHIP_MODEL
    }
    simulation = escort(30, 1, "GEJC")
    again = filtered(simulation, everything(simulation.base), Settings(model=ErrorModel(**others)))
    assert again.tobytes() == records[1].tobytes()


@pytest.mark.parametrize(
    ("field", "index", "value", "complaint"),
    [
        ("satellite", 0, 500, "satellite is out of range"),
        ("satellite", 0, 400, "has no number"),
        ("satellite", 0, -3, "satellite is out of range"),
        ("satellite", slice(2), 5, "repeated"),
        ("band", (0, 0), 10, "band is out of range"),
        ("band", (0, 1), 9, "bands are impossible"),
        ("band", (0, 1), 0, "not a pair"),
        ("band", (0, 2), 5, "bands are impossible"),
        ("wavelength_m", (0, 0), 0.25, "bands are impossible"),
        ("phase_m", (1, 1), np.nan, "bands are impossible"),
        ("lock_ns", (1, 1), -1, "lock_ns"),
        ("group", 0, MAX_SATELLITES - 1, "groups"),
        ("group", slice(None), 0, "groups"),
        ("code_m", (1, 1), np.nan, "code_m"),
        ("phase_variance_m2", (1, 1), 0, "bands are impossible"),
        ("phase_variance_m2", (1, 1), -1, "phase_variance_m2"),
        ("widelane_covariance", 0, -1, "not positive"),
        ("widelane_covariance", slice(None), 0, "not positive"),
        ("widelane_covariance", 1, np.inf, "out of range"),
        ("position_m", slice(None), 0, "not near the Earth"),
        ("reason", (), 200, "reason"),
        ("time_ns", (), -1, "time_ns"),
    ],
)
def test_impossible_values_are_refused(records, field, index, value, complaint):
    record = records[1][-1:].copy()
    record[field][0, ...][index] = value
    with pytest.raises(wire.MalformedMessage, match=complaint):
        wire.decode(wire.encode_epoch(7, MODEL, record[0]))


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (lambda data: b"", "not from a Link Publisher"),
        (lambda data: data[:-1], "checksum"),
        (lambda data: data + bytes(wire.MAX_MESSAGE_BYTES), "larger than"),
        (lambda data: resealed(data[:4] + b"\3" + data[5:]), "version 3"),
        (lambda data: resealed(data[:6] + b"\7" + data[7:]), "kind"),
        (lambda data: resealed(data[:-8]), "length"),
        (lambda data: resealed(data[:184] + b"\xff" + data[185:]), "count is out of range"),
    ],
)
def test_a_broken_frame_is_refused(records, change, complaint):
    with pytest.raises(wire.MalformedMessage, match=complaint):
        wire.decode(change(wire.encode_epoch(7, MODEL, records[1][-1])))


def test_an_impossible_orbit_is_refused():
    ephemerides = escort(30, 1, "GEJC").ephemerides[:2].copy()
    ephemerides["sqrt_a"][1] = 0
    with pytest.raises(wire.MalformedMessage, match="impossible"):
        wire.decode(wire.encode_ephemerides(7, ephemerides))


@given(EDITS)
def test_whatever_passes_with_a_right_checksum_is_safe_for_the_kernels(records, edits):
    data = wire.encode_epoch(7, MODEL, records[1][-1])
    try:
        message = wire.decode(resealed(edited(data[:3000], edits) + data[3000:]))
    except wire.MalformedMessage:
        return
    paired = DoubleDifference(FORWARD).process(records[0][-1:], message.record)[0]
    assert set(paired["satellite"].ravel()) <= {0, *records[0]["satellite"][-1]}
