"""georinex's Datasets, and the NetCDF files that it saves them in, as recordings and ephemerides."""

import contextlib
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from srgps.compiled import checked_kernel
from srgps.errors import InputError, log
from srgps.files.atomic import StrPath
from srgps.files.compression import read_bytes
from srgps.files.limits import MAX_DATASET_BYTES, MAX_OBSERVATION_TYPES, MAX_TABLE_BYTES, size_text
from srgps.formats import broadcast, glonass
from srgps.formats.rinex.epochs import INDICATOR, add_channels
from srgps.formats.rinex.header import ANY_SYSTEM, Header
from srgps.formats.rinex.layout import PHASE, UNUSED, layout_of
from srgps.formats.time_systems import TIME_SYSTEMS, to_gps_time
from srgps.gnss.orbits import EPHEMERIS
from srgps.gnss.signals import ALL_SYSTEMS, SYSTEMS, satellite_number
from srgps.gnss.time import GPS_EPOCH, MILLISECOND_NS
from srgps.records import EPOCH, MAX_CHANNELS

_MAX_BATCH = 256
#: georinex's names for `broadcast.FIELDS`. Some differ between the systems.
_NAVIGATION_NAMES = (
    "SVclockBias", "SVclockDrift", "SVclockDriftRate", "IODE IODnav AODE", "Crs", "DeltaN", "M0", "Cuc",
    "Eccentricity", "Cus", "sqrtA", "Toe", "Cic", "Omega0", "Cis", "Io", "Crc", "omega", "OmegaDot", "IDOT",
    "", "", "", "SVacc SISA", "health SatH1", "TGD TGD1 BGDe5a", "TGD2", "", "FitIntvl",
)  # fmt: skip
_GLONASS_NAMES = (
    "SVclockBias", "SVrelFreqBias", "",
    "X", "dX", "dX2", "health", "Y", "dY", "dY2", "FreqNum", "Z", "dZ", "dZ2",
)  # fmt: skip


def read_netcdf(path: StrPath, group: str) -> Any:
    """The `OBS` or `NAV` group of a file that georinex wrote, or else the Dataset at its root."""
    import netCDF4
    import xarray

    content = read_bytes(path, MAX_TABLE_BYTES)
    try:
        with netCDF4.Dataset("input", memory=content) as root:
            holder = root.groups.get(group, root)
            size = sum(8 * int(variable.size) for variable in holder.variables.values())
            if size <= MAX_DATASET_BYTES:
                return xarray.open_dataset(xarray.backends.NetCDF4DataStore(holder)).load()
    except Exception as error:  # These libraries raise a dozen kinds for a damaged file.
        raise InputError(f"{path} is a damaged NetCDF file ({error}). Convert it again.") from None
    raise InputError(f"{path} unpacks to over {size_text(MAX_DATASET_BYTES)}. Give the RINEX file itself.")


def satellite_numbers(dataset: Any) -> np.ndarray:
    """The number of each `sv`, or 0 for another system's. georinex names repeated ephemerides as `E01_1`."""
    names = [re.fullmatch(rf"([{SYSTEMS}]?)([ 0-9]?[0-9])(_[0-9]+)?", str(sv)) for sv in dataset["sv"].values]
    return np.array([satellite_number((name[1] or "G") + name[2]) if name else 0 for name in names], np.int64)


def _times_ns(dataset: Any, name: str) -> np.ndarray:
    if not {"time", "sv"} <= set(dataset.dims) or not dataset["time"].size:
        raise InputError(
            f"{name} is empty, or lacks the dimensions time and sv. Use what georinex.load gives."
        )
    times = dataset["time"].values
    if times.dtype.kind == "O":
        with contextlib.suppress(TypeError, ValueError):
            times = times.astype("datetime64[us]")
    if (
        times.dtype.kind != "M"
        or not ((times >= np.datetime64(GPS_EPOCH)) & (times < np.datetime64("2100"))).all()
    ):
        raise InputError(f"{name} has times that are not dates from 1980 to 2099. Load or convert it again.")
    return (times - np.datetime64(GPS_EPOCH)).astype("timedelta64[ns]").astype(np.int64)


def gps_times_ns(dataset: Any, name: str) -> np.ndarray:
    """The times of observations or SP3 orbits, on the GPS scale."""
    system = str(dataset.attrs.get("time_system", "")).strip() or "GPS"
    if system not in TIME_SYSTEMS:
        raise InputError(
            f"{name} has the time system {system!r}, which is none of {', '.join(TIME_SYSTEMS)}."
        )
    return to_gps_time(_times_ns(dataset, name), system)


def dataset_ephemerides(dataset: Any, name: str) -> np.ndarray:
    """The sound `EPHEMERIS` records of a navigation Dataset."""
    if "sqrtA" not in dataset and "FreqNum" not in dataset:
        raise InputError(f"{name} holds no ephemerides of {ALL_SYSTEMS}. Give navigation data.")
    times_ns, satellites = np.meshgrid(_times_ns(dataset, name), satellite_numbers(dataset), indexing="ij")
    parts = []
    for kind, variables, key in (
        (broadcast, _NAVIGATION_NAMES, "sqrt_a"),
        (glonass, _GLONASS_NAMES, "channel"),
    ):
        numbers = np.full((times_ns.size, len(kind.FIELDS)), np.nan)
        for column, names in zip(numbers.T, variables, strict=True):
            for variable in filter(dataset.__contains__, names.split()):
                np.copyto(column, _table(dataset, variable, name).ravel(), where=np.isnan(column))
            column /= 1e3 if re.fullmatch("d?[XYZ]2?", names) else 1  # georinex has made metres of these.
        rows = np.isfinite(numbers[:, kind.FIELDS.index(key)])
        ephemerides, sound = kind.to_ephemerides(
            satellites.ravel()[rows], times_ns.ravel()[rows], numbers[rows]
        )
        parts.append(ephemerides[sound])
    return np.concatenate(parts, dtype=EPHEMERIS)


def _table(dataset: Any, variable: str, name: str) -> np.ndarray:
    if set(dataset[variable].dims) != {"time", "sv"} or dataset[variable].dtype.kind not in "fiu":
        raise InputError(f"{name}: {variable} must hold numbers by time and sv, as georinex gives it.")
    return dataset[variable].transpose("time", "sv").values


def observation_types(dataset: Any) -> list[str]:
    """The variables that hold code, carrier, Doppler or signal strength."""
    return [key for key in map(str, dataset.data_vars) if re.fullmatch("[CLDSP][0-9A-C][A-Z]?", key)]


class DatasetRecording:
    """An observation Dataset, as a `Recording`."""

    def __init__(self, dataset: Any, name: str) -> None:
        self.name, self.sdr, self.progress = name, False, 0.0
        types = observation_types(dataset)
        if not types:
            raise InputError(f"{name} holds no observations. The order is rover, base, then navigation data.")
        types = types[:MAX_OBSERVATION_TYPES]
        rinex_2 = all(len(key) == 2 for key in types)
        version = (
            2.11 if rinex_2 else 3.02 if dataset.attrs.get("version") in (3.0, 3.01, 3.02, 3.03) else 3.04
        )
        lists = dict.fromkeys([ANY_SYSTEM] if rinex_2 else SYSTEMS, types)
        self._layout = layout_of(
            Header(version, types=lists, declared=dict.fromkeys(lists, len(types))), name
        )

        times_ns, self._rows = np.unique(gps_times_ns(dataset, name), return_index=True)
        # georinex rounds down to a microsecond, so that 0.4 s may become 0.399999 s.
        self._times_ns = times_ns + 1000 * (times_ns % MILLISECOND_NS == MILLISECOND_NS - 1000)
        if rinex_2 and not (times_ns % MILLISECOND_NS).any():  # It may have kept milliseconds only.
            self._times_ns, sure = _undo_truncation(self._times_ns)
            self._times_ns, self._rows = self._times_ns[sure], self._rows[sure]
            if not sure.all():
                log.warning(
                    "%s: %d epochs were dropped, because georinex may have cut a millisecond off their "
                    "times. The RINEX file itself has them.",
                    *(name, (~sure).sum()),
                )
        self._satellites = satellite_numbers(dataset)
        self._tables = [_table(dataset, key, name) for key in types]
        self._indicators = {
            field: _table(dataset, key + "lli", name)
            for field, key in enumerate(types)
            if key + "lli" in dataset
        }
        if not self._indicators:
            log.warning("%s has no loss-of-lock flags. Load it with useindicators=True to keep them.", name)

    def batches(self, size: int) -> Iterator[np.ndarray]:
        """See `Recording`."""
        size, layout = min(size, _MAX_BATCH), self._layout
        for first in range(0, len(self._rows), size):
            rows = self._rows[first : first + size]
            shape = len(rows), len(self._satellites), layout.systems["slots"].max(), INDICATOR + 1
            values = np.full(shape, np.nan)
            for system, own in enumerate(layout.systems):
                columns = np.flatnonzero(self._satellites // 100 == system)
                for field in np.flatnonzero(own["slot"][: own["fields"]] != UNUSED):
                    slot, quantity = own["slot"][field], own["quantity"][field]
                    found = self._tables[field][np.ix_(rows, columns)]
                    kept = values[:, columns, slot, quantity]  # BeiDou's 1I and 2I are one signal.
                    values[:, columns, slot, quantity] = np.where(
                        np.isfinite(found) & (found != 0), found, kept
                    )
                    if quantity == PHASE and field in self._indicators:
                        values[:, columns, slot, INDICATOR] = self._indicators[field][np.ix_(rows, columns)]
            epochs = np.zeros(len(rows), EPOCH)
            epochs["time_ns"] = self._times_ns[first : first + size]
            _fill_epochs(epochs, self._satellites, layout.systems, values, layout.flags, layout.rinex_2)
            self.progress = (first + len(rows)) / len(self._rows)
            yield epochs


def _undo_truncation(times_ns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """RINEX 2 tags as they were written, and which are sure. georinex may read 30.005 s as 30.004 s.

    Where two tags would be read alike, the receiver's is the one whose last digit its neighbours share.
    """
    options_ms = times_ns // MILLISECOND_NS + np.arange(2)[:, None]
    cut = (options_ms % 60_000 / 1000 % 1 * 1e6).astype(np.int64) // 1000 != options_ms % 1000
    fits = np.stack([~cut[0], cut[1]])
    fits[0] |= ~fits[1]
    plain = np.flatnonzero(fits[0] != fits[1])
    digits = np.where(fits[0], *options_ms)[plain] % 10
    digits = np.concatenate([[0], digits, [0]])  # Beyond the ends, only a round tag is believed.
    places = plain.searchsorted(np.arange(len(times_ns)))
    before, after = digits[places], digits[places + 1]
    fits &= (fits[0] != fits[1]) | ((before == after) & (options_ms % 10 == after))
    return np.where(fits[0], options_ms[0], options_ms[1]) * MILLISECOND_NS, fits.any(axis=0)


@checked_kernel
def _fill_epochs(
    epochs: np.ndarray,
    satellites: np.ndarray,
    systems: np.ndarray,
    values: np.ndarray,
    standing: np.ndarray,
    rinex_2: bool,
) -> None:
    for row, epoch in enumerate(epochs):
        for most in range(values.shape[2], -1, -1):  # With fewer signals each, until they fit.
            epoch["count"] = 0
            for column, satellite in enumerate(satellites):
                if satellite % 100:
                    layout = systems[satellite // 100]
                    add_channels(epoch, satellite, layout, values[row, column], standing, rinex_2, most)
            if epoch["count"] <= MAX_CHANNELS:
                break
