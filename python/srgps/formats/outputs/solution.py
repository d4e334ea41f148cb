"""A whole solution in memory, as `srgps.solve` returns it or as read back from its CSV."""

from typing import Any

import numpy as np

from srgps.errors import InputError, suggestion
from srgps.files.atomic import StrPath
from srgps.formats.outputs import open_output
from srgps.formats.outputs.columns import EVENT, FORMATS, columns
from srgps.records import SOLUTION

_WRITE_BATCH = 4096


class Solution:
    """One row for each epoch, with the CSV's columns: `solution["vpl_m"]` or `solution.vpl_m` is an array.

    Numbers are unrounded, and NaN where the CSV is empty. A slice or a mask gives another `Solution`.
    """

    def __init__(
        self, records: np.ndarray, *, coordinate: Any = None, events: "Solution | None" = None
    ) -> None:
        if not isinstance(records, np.ndarray) or records.dtype not in (SOLUTION, EVENT):
            raise InputError(
                "a Solution is made of SOLUTION records. To read a file, use Solution.read(path)."
            )
        #: The `SOLUTION` records, which also hold the covariance and each satellite's part.
        self.records = records
        #: The `Coordinate` of a static run, if its last row has a level.
        self.coordinate = coordinate
        #: A row for each mark, if events were asked for. It has one more column, `event`.
        self.events = events
        self._columns = columns(records)

    @classmethod
    def read(cls, path: StrPath) -> "Solution":
        """The solution in a CSV that this program wrote. That holds no satellites and no correlations."""
        from srgps.formats.outputs.solution_reader import read_solutions

        return cls(read_solutions(path))

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the columns, in the CSV's order."""
        return tuple(self._columns)

    def __len__(self) -> int:
        return len(self.records)

    def __contains__(self, name: str) -> bool:
        return name in self._columns

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, str):
            return Solution(np.atleast_1d(self.records[key]))
        if key not in self._columns:
            raise KeyError(f"no column is named {key!r}. {suggestion(key, self._columns)}")
        return self._columns[key]

    def __getattr__(self, name: str) -> np.ndarray:
        if name not in vars(self).get("_columns", ()):
            raise AttributeError(f"a Solution has no {name!r}. {suggestion(name, FORMATS)}")
        return self._columns[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._columns]

    def __repr__(self) -> str:
        return f"<Solution: {len(self)} epochs, {self['available'].sum()} available>"

    def to_pandas(self) -> Any:
        """A `pandas.DataFrame`, indexed by `time_gps`."""
        import pandas

        return pandas.DataFrame(self._columns).set_index("time_gps")

    def to_xarray(self) -> Any:
        """An `xarray.Dataset` along `time_gps`, with units. It can be saved as NetCDF."""
        dataset = self.to_pandas().to_xarray()
        for name, variable in dataset.data_vars.items():
            if units := {"m": "m", "s": "s", "deg": "degree"}.get(name.rpartition("_")[2]):
                variable.attrs["units"] = units
        dataset["time_gps"].attrs["long_name"] = "GPS time, which has no leap seconds"
        return dataset

    def write(self, path: StrPath) -> None:
        """Save as .csv, .pos, .nmea, .geojson, .jsonl or .kml."""
        sink = open_output(path)
        try:
            for start in range(0, max(len(self), 1), _WRITE_BATCH):
                sink.write(self.records[start : start + _WRITE_BATCH])
            sink.close()
        finally:
            sink.discard()
