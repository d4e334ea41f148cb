"""Finding the files that a user means, and telling what each one is from its content."""

import glob
import os
import re
from pathlib import Path
from typing import Any, NamedTuple

from srgps.errors import InputError
from srgps.files.compression import ByteStream
from srgps.files.limits import KIB
from srgps.files.text import decode

RINEX_OBSERVATIONS, RINEX_NAVIGATION, SP3, NETCDF = "rinex observations", "rinex navigation", "sp3", "netcdf"
RECEIVER_LOG = "receiver log"
_DESCRIPTIONS = {
    RECEIVER_LOG: "a receiver's log",
    RINEX_OBSERVATIONS: "a RINEX observation file",
    RINEX_NAVIGATION: "a RINEX navigation file",
    SP3: "an SP3 orbit file",
    NETCDF: "a NetCDF file",
}
_HEAD_BYTES = 16 * KIB
#: A log may start with minutes of NMEA, from before its raw messages were turned on.
_LOG_HEAD_BYTES = 1024 * KIB
_BROKEN = "but no frame in it is whole. It may have been saved as text: record or copy it again, as binary."
_CONVERT = "Convert it to RINEX first, as with RTKLIB's convbin."
#: What people give by mistake.
_OTHERS = (
    (rb"\xb5\x62[\x01\x02]", f"looks like a u-blox log, {_BROKEN}"),
    (rb"\A\$@", f"looks like a Septentrio log, {_BROKEN}"),
    (rb"\xaa\x44\x12\x1c", f"looks like a NovAtel log. {_CONVERT}"),
    (rb"\A\xd3[\x00-\x03]", f"looks like an RTCM 3 stream, {_BROKEN}"),
    (rb"\$G[A-Z](GGA|RMC|GSV),", "holds NMEA sentences, which have no carrier phase. Log raw measurements."),
    (
        rb"(?i)<!doctype html|<html",
        "is a web page, perhaps a login page that a download saved. Fetch it again.",
    ),
    (rb"\Aversion https://git-lfs", "is a Git LFS pointer. Fetch the file itself with `git lfs pull`."),
)


class InputFile(NamedTuple):
    """A file and its kind: one of this module's, or one of `gnss_sdr.kinds`."""

    path: Path
    kind: str

    @property
    def from_gnss_sdr(self) -> bool:
        """True for GNSS-SDR's own formats."""
        return self.kind not in _DESCRIPTIONS

    @property
    def description(self) -> str:
        """The kind, for messages."""
        return gnss_sdr_kinds().DESCRIPTIONS[self.kind] if self.from_gnss_sdr else _DESCRIPTIONS[self.kind]


def gnss_sdr_kinds() -> Any:
    """The readers of GNSS-SDR's formats, which are imported only for a file that is nothing else."""
    from srgps.formats.gnss_sdr import kinds

    return kinds


def expand(source: Any) -> list[Path]:
    """The files of a path, a glob or a list of those, each once. Any other source has none."""
    if isinstance(source, list | tuple):
        return list(dict.fromkeys(path for item in source for path in expand(item)))
    if not isinstance(source, str | os.PathLike):
        return []
    name = os.fspath(source)
    if scheme := re.match(r"(?i)(serial|tcp|ntrips?)://", name):  # The rest may hold a password.
        raise InputError(
            f"a {scheme[0]} address was given where a file is needed. Streams are for `gr-srgps live`."
        )
    name = name if os.path.lexists(name) else os.path.expanduser(name)
    if os.path.lexists(name) or not re.search(r"[*?[]", name):
        return [Path(name)]
    matches = sorted(Path(match) for match in glob.glob(name, recursive=True) if not os.path.isdir(match))
    if not matches:
        raise InputError(f"no file matches {name}. Check the pattern and its folder.")
    return matches


def identify(path: Path) -> InputFile:
    """What a file is. Raises for one that is of no use."""
    with ByteStream(path) as stream:
        head = stream.peek(_HEAD_BYTES)
    text = decode(head)
    if not head:
        raise InputError(f"{path} is {'cut off' if stream.cut else 'empty'}. Record or copy it again.")
    if head.startswith((b"\x89HDF\r\n", b"CDF\1", b"CDF\2")):
        return InputFile(path, NETCDF)
    if first := re.search(r"(?m)^[ \t]*[0-9.,]+[ \t]+([A-Za-z])(.{0,70}?)RINEX VERSION / TYPE", text):
        if first[1].upper() in "MC" and not re.search("NAV", first[1] + first[2].upper()):
            raise InputError(f"{path} is a RINEX weather or clock file, which is not used. Leave it out.")
        return InputFile(path, RINEX_OBSERVATIONS if first[1].upper() == "O" else RINEX_NAVIGATION)
    if re.match(r"\s*#[a-d][PV][0-9]{4}", text):
        return InputFile(path, SP3)
    if _is_log(path, _HEAD_BYTES):
        return InputFile(path, RECEIVER_LOG)
    if kind := gnss_sdr_kinds().kind_of(head):
        return InputFile(path, kind)
    if _is_log(path, _LOG_HEAD_BYTES):
        return InputFile(path, RECEIVER_LOG)
    causes = [cause for pattern, cause in _OTHERS if re.search(pattern, head)]
    unknown = (
        "is not RINEX, SP3, NetCDF or GNSS-SDR output, nor a log of RTCM 3, UBX or SBF: RINEX starts with a "
        "RINEX VERSION / TYPE line. Check that it is the right file. For radio samples, see "
        "`gr-srgps inspect --help`."
    )
    raise InputError(f"{path} {causes[0] if causes else unknown}")


def _is_log(path: Path, size: int) -> bool:
    from srgps.formats.receivers.framing import starts_a_log

    with ByteStream(path) as stream:
        return starts_a_log(stream.read(size))
