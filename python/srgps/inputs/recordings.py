"""From items to one receiver's recording."""

from typing import Any

from srgps.errors import InputError, log
from srgps.formats.rinex.observations import ObservationFile
from srgps.inputs import kinds
from srgps.inputs.joining import JoinedRecording
from srgps.inputs.kinds import InputFile, gnss_sdr_kinds
from srgps.inputs.sources import ORDER, as_dataset
from srgps.recording import Recording


def holds_measurements(item: InputFile) -> bool:
    """Whether a file is a receiver's recording, and not orbits."""
    if item.kind == kinds.NETCDF:
        from srgps.formats.rinex.datasets import observation_types, read_netcdf

        return bool(observation_types(read_netcdf(item.path, "OBS")))
    if item.from_gnss_sdr:
        return item.kind in gnss_sdr_kinds().OBSERVATION_KINDS
    return item.kind == kinds.RINEX_OBSERVATIONS


def join_recordings(
    items: list[Any], role: str, start_ns: int | None, end_ns: int | None, conf: Any, sdr_ns: int | None
) -> Recording:
    """The items as one recording. `role` is what messages call it."""
    parts = [_recording_of(item, role, conf, sdr_ns) for item in items]
    if not parts:
        raise InputError(f"no file was given as {role}.")
    markers = {part.header.marker.upper()[:4]: part for part in parts if isinstance(part, ObservationFile)}
    if len(markers) > 1:
        one, other, *_ = markers.values()
        log.warning(
            "%s and %s name different markers (%r and %r), but are both taken as %s.",
            *(one.name, other.name, one.header.marker, other.header.marker, role),
        )
    if len(parts) == 1 and start_ns is None and end_ns is None:
        return parts[0]
    return JoinedRecording(parts, start_ns, end_ns)


def _recording_of(item: Any, role: str, conf: Any, sdr_ns: int | None) -> Recording:
    if not isinstance(item, InputFile):
        if hasattr(item, "batches"):
            return item
        from srgps.formats.rinex.datasets import DatasetRecording

        return DatasetRecording(as_dataset(item, role), f"the Dataset given as {role}")
    if item.kind == kinds.RINEX_OBSERVATIONS:
        return ObservationFile(item.path)
    if item.kind == kinds.NETCDF:
        from srgps.formats.rinex.datasets import DatasetRecording, read_netcdf

        return DatasetRecording(read_netcdf(item.path, "OBS"), str(item.path))
    if item.from_gnss_sdr and item.kind in gnss_sdr_kinds().OBSERVATION_KINDS:
        return gnss_sdr_kinds().open_recording(item.path, item.kind, conf=conf, near_ns=sdr_ns)
    raise InputError(f"{item.path} is {item.description}, but was given as {role}. {ORDER}")
