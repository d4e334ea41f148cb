"""Where a stream comes from, as the user writes it. No message repeats it: it may hold a password."""

import os
import re
import stat
from dataclasses import dataclass, field
from urllib.parse import unquote

from srgps.errors import InputError
from srgps.files.typed import parse_number, parse_numbers
from srgps.ranges import check_range

PASSWORD_VARIABLE = "GR_SRGPS_NTRIP_PASSWORD"
FORMS = "serial:///dev/ttyACM0?baud=115200, tcp://HOST:PORT or ntrip://USER@HOST:2101/MOUNTPOINT"

_OPTIONS = {"serial": ("baud", "timeout"), "tcp": ("timeout",), "ntrip": ("gga", "version", "timeout")}
_PLACE = re.compile(
    r"(?:\[([0-9A-Fa-f:.]+)\]|([A-Za-z0-9_][\w.-]{0,252}))(?::([0-9]{1,5}))?(?:/([!-~]*))?", re.ASCII
)


@dataclass(frozen=True, kw_only=True)
class Address:
    """A serial port, a TCP server or an NTRIP caster. As text it has no user or password."""

    scheme: str
    host: str  # Or the device.
    port: int  # Or the speed in baud.
    mountpoint: str = ""
    user: str = field(default="", repr=False)
    password: str = field(default="", repr=False)
    tls: bool = False
    #: Of NTRIP. None tries 2, and then 1.
    version: int | None = None
    #: Whether the caster is told the rover's position, or else the latitude, longitude and height to tell it.
    gga: bool | tuple[float, ...] = True
    #: After this long with no byte, the connection is made again.
    timeout_s: float = 40.0

    @property
    def authority(self) -> str:
        """The host and port."""
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    def __str__(self) -> str:
        if self.scheme == "serial":
            return f"serial://{self.host}"
        return (
            f"{self.scheme}{'s' * self.tls}://{self.authority}{'/' * bool(self.mountpoint)}{self.mountpoint}"
        )


def is_stream(text: str) -> bool:
    """Whether this is meant as an address, and not as the name of a file."""
    if os.path.exists(text):
        return stat.S_ISCHR(os.stat(text).st_mode)
    return bool(re.search(r"://|:.*@|^(?i:serial|tcp|ntrips?):", text))


def parse_address(text: str, role: str) -> Address:
    """The address of the stream that messages call `role`."""
    scheme, separator, rest = text.strip().partition("://")
    if not separator and re.fullmatch(r"/[^@]*", scheme):
        scheme, rest = "serial", scheme
    tls = scheme.lower() == "ntrips"
    scheme = {"ntrips": "ntrip", "tcpcli": "tcp"}.get(scheme.lower(), scheme.lower())
    if scheme not in _OPTIONS or not rest or not rest.isprintable():
        raise InputError(f"the address of {role} is of no known form. Write {FORMS}.")
    login, _, rest = rest.rpartition("@") if scheme != "serial" else ("", "", rest)
    place, _, query = rest.partition("?")
    options = dict(pair.partition("=")[::2] for pair in query.split("&") if pair)
    if options.keys() - _OPTIONS[scheme]:
        raise InputError(
            f"the address of {role} has an unknown option. After ? it takes: {', '.join(_OPTIONS[scheme])}."
        )
    timeout_s = parse_number(options.get("timeout", str(Address.timeout_s)), f"the timeout of {role}")
    check_range(f"the timeout of {role}", timeout_s, 0.1, 86_400)
    if scheme == "serial":
        device, baud = _serial_port(place, options.get("baud"), role)
        return Address(scheme=scheme, host=device, port=baud, timeout_s=timeout_s)
    match = _PLACE.fullmatch(place)
    port = int(match[3] or (0 if scheme == "tcp" else 443 if tls else 2101)) if match else 0
    if not match or not 0 < port < 65536 or options.get("version", "1") not in ("1", "2"):
        raise InputError(f"the address of {role} has no proper host, port or version. Write {FORMS}.")
    user, _, password = login.partition(":")
    return Address(
        scheme=scheme,
        host=match[1] or match[2],
        port=port,
        mountpoint=(match[4] or "").strip("/"),
        user=unquote(user),
        password=unquote(password) or (os.environ.get(PASSWORD_VARIABLE, "") if user else ""),
        tls=tls,
        version=int(options["version"]) if "version" in options else None,
        gga=_gga(options.get("gga", "on"), role),
        timeout_s=timeout_s,
    )


def _serial_port(place: str, baud: str | None, role: str) -> tuple[str, int]:
    """RTKLIB's way of writing it, as in `ttyUSB0:115200:8:n:1`, is taken too."""
    if match := re.fullmatch(r"(?i)(.+?):([0-9]{3,8})(:8(:n(:1(:off)?)?)?)?", place):
        place, baud = match[1], baud or match[2]
    if not place or not re.fullmatch(r"[1-9][0-9]{1,7}", baud or "115200"):
        raise InputError(f"the address of {role} has no proper device or speed. Write {FORMS}.")
    if os.name != "nt" and not place.startswith(("/", ".")):
        place = f"/{place}" if place.startswith("dev/") else f"/dev/{place}"
    return place, int(baud or 115_200)


def _gga(text: str, role: str) -> bool | tuple[float, ...]:
    if text.lower() in ("on", "off"):
        return text.lower() == "on"
    place = tuple(parse_numbers(text.replace(",", " "), 3, f"the gga of {role} (on, off, or LAT,LON,HEIGHT)"))
    for value, name, most in zip(place, ("latitude", "longitude", "height"), (90, 180, 1e5), strict=True):
        check_range(f"the {name} in the gga of {role}", value, -most, most)
    return place
