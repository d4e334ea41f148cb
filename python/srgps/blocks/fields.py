"""Numbers picked out of records by name, as in `vpl_m enu_m[2] widelane_cycles[G05]`."""

import re
from collections.abc import Callable

import numpy as np

from srgps import records
from srgps.errors import InputError, suggestion
from srgps.formats.outputs.columns import columns
from srgps.formats.tables.truth import Truth
from srgps.simulation.faults import parse_satellite

LAYOUTS = {
    name: getattr(records, name)
    for name in ("SOLUTION", "FIXED", "FLOAT", "PAIRED", "FILTERED", "OBSERVED", "EPOCH")
}
_ERRORS = ("error_east_m", "error_north_m", "error_up_m", "error_horizontal_m", "error_vertical_m")
_FIELD = re.compile(r"(\w+)(?:\[([A-Za-z]\d+)\])?(?:\[L(\d)\])?((?:\[\d{1,6}\])*)", re.ASCII)

_Table = dict[str, np.ndarray]


def field_names(text: str) -> list[str]:
    """The fields of a list that spaces or commas divide."""
    return text.replace(",", " ").split()


class Fields:
    """Turns records of the layout `record` into a row of numbers each, with NaN for what a record lacks.

    Of a `SOLUTION`, a column of the CSV comes before a field of that name, and `truth` adds the errors.
    """

    def __init__(self, record: str, fields: str, truth: Truth | None = None) -> None:
        if record not in LAYOUTS:
            raise InputError(f"the record {record!r} is unknown. {suggestion(str(record), LAYOUTS)}")
        self.layout, self.names = LAYOUTS[record], field_names(fields)
        self._record, self._truth = record, truth
        if not self.names:
            raise InputError("no field is named. Name one or more, as in: vpl_m up_m widelane_cycles[G05]")
        sample = self._table(np.zeros(0, self.layout))
        self._pickers = [self._picker(name, sample) for name in self.names]

    def process(self, batch: np.ndarray) -> np.ndarray:
        """A row for each record, and a column for each field."""
        table = self._table(batch)
        return np.column_stack([pick(table) for pick in self._pickers])

    def _table(self, batch: np.ndarray) -> _Table:
        table = {name: batch[name] for name in self.layout.names}
        if self._record == "SOLUTION":
            table |= {name: column for name, column in columns(batch).items() if column.dtype.kind in "biuf"}
            if self._truth:
                east_m, north_m, up_m = self._truth.errors_m(batch).T
                table |= zip(
                    _ERRORS, (east_m, north_m, up_m, np.hypot(east_m, north_m), abs(up_m)), strict=True
                )
        return {name: column for name, column in table.items() if column.dtype.kind in "biuf"}

    def _picker(self, text: str, sample: _Table) -> Callable[[_Table], np.ndarray]:
        if not (parts := _FIELD.fullmatch(text)):
            raise InputError(f"{text!r} is no field. Write one as vpl_m, enu_m[2] or widelane_cycles[G05].")
        name, satellite, band = parts.group(1, 2, 3)
        indices = tuple(map(int, re.findall(r"\d+", parts[4])))
        if name in _ERRORS and name not in sample:
            raise InputError(f"{name} needs SOLUTION records and a truth. Give the block a Truth.")
        if name not in sample:
            raise InputError(f"{self._record} records have no field {name!r}. {suggestion(name, sample)}")
        shape = sample[name].shape[1:]
        by_satellite = shape[:1] == sample["satellite"].shape[1:]
        shape = shape[by_satellite:]
        if (
            by_satellite != bool(satellite)
            or (band and not (satellite and self._record == "EPOCH"))
            or len(indices) != len(shape)
            or any(index >= size for index, size in zip(indices, shape, strict=True))
        ):
            form = name + "[G05]" * by_satellite + "".join(f"[0 to {size - 1}]" for size in shape)
            raise InputError(f"{text} is not one number of a {self._record} record. Write it as {form}.")
        if not satellite:
            return lambda table: table[name][(slice(None), *indices)].astype(float)
        number = parse_satellite(satellite)

        def pick(table: _Table) -> np.ndarray:
            found, count = table["satellite"] == number, table.get("tracked", table["count"])
            if name.startswith("widelane"):  # Only satellites with both bands have one.
                count = table["count"]
            found &= np.arange(found.shape[1]) < count[:, None]
            if band:
                found &= table["band"] == int(band)
            values = table[name][(np.arange(len(found)), found.argmax(axis=1), *indices)]
            return np.where(found.any(axis=1), values, np.nan)

        return pick
