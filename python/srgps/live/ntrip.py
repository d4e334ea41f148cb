"""A client of NTRIP 1 and 2 (RTCM 10410): a stream, the source table, and GGA for a virtual base."""

import base64
import contextlib
import difflib
import re
import time
from collections.abc import Callable
from datetime import UTC, datetime
from typing import NamedTuple

from srgps.errors import InputError
from srgps.files.limits import KIB, MAX_TEXT_BYTES
from srgps.formats.receivers.stations import plain_text
from srgps.live.address import PASSWORD_VARIABLE, Address
from srgps.live.connections import CONNECT_S, TcpConnection

#: Gives the rover's latitude and longitude in degrees and its height in metres, once they are known.
Locate = Callable[[], tuple[float, ...] | None]

GGA_INTERVAL_S = 10.0
_MAX_HEAD_BYTES = 16 * KIB
_TABLE_S = 30.0


class Source(NamedTuple):
    """A stream in a caster's table."""

    mountpoint: str
    place: str
    format: str
    systems: str
    latitude: str
    longitude: str
    needs_position: bool


class Chunks:
    """Undoes HTTP's chunked coding."""

    def __init__(self) -> None:
        self._held, self._left, self._ended = b"", 0, False

    def feed(self, data: bytes) -> bytes:
        """The content that these bytes bring. Raises at the call after its end."""
        if self._ended:
            raise ConnectionError("the caster ended the stream")
        data, at, content = self._held + data, 0, []
        while at < len(data) and not self._ended:
            if self._left:
                content.append(data[at : at + self._left])
                at, self._left = at + len(content[-1]), self._left - len(content[-1])
            elif (end := data.find(b"\n", at, at + KIB)) < 0:
                self._ended = len(data) - at >= KIB
                break
            else:
                line, at = data[at:end].partition(b";")[0].strip(), end + 1
                if line:
                    self._left = int(line, 16) if re.fullmatch(rb"[0-9A-Fa-f]{1,8}", line) else 0
                    self._ended = not self._left
        self._held = data[at:]
        return b"".join(content)


class Reply(NamedTuple):
    """The start of a caster's answer."""

    status: int  # 0 for one that is not NTRIP.
    is_table: bool = False
    chunked: bool = False
    body: bytes = b""


def parse_reply(data: bytes) -> Reply | None:
    """None while more is needed."""
    first, newline, rest = data.partition(b"\n")
    if newline and first.startswith(b"ICY 200"):
        return Reply(200, body=rest.removeprefix(b"\r\n"))
    if newline and re.match(rb"(?i)ERROR - Bad Password", first):
        return Reply(401)
    status = re.match(rb"(HTTP/1\.[01]|SOURCETABLE) +([0-9]{3})", first)
    if status and (int(status[2]) != 200):
        return Reply(int(status[2]))
    end = re.search(rb"\n\r?\n", data)
    if not status or not end:
        return Reply(0) if len(data) > _MAX_HEAD_BYTES or (newline and not status) else None
    head = data[: end.start()].lower()
    is_table = status[1] == b"SOURCETABLE" or bool(
        re.search(rb"content-type: *(gnss/sourcetable|text/html)", head)
    )
    return Reply(200, is_table, bool(re.search(rb"transfer-encoding: *chunked", head)), data[end.end() :])


def parse_table(text: bytes) -> list[Source]:
    """The streams of a source table."""
    rows = (
        [*map(plain_text, line.split(b";")), *[""] * 12] for line in text.splitlines() if line[:4] == b"STR;"
    )
    return [Source(row[1], row[2], row[3], row[6], row[9], row[10], row[11] == "1") for row in rows]


def gga_sentence(latitude_deg: float, longitude_deg: float, height_m: float) -> bytes:
    """What a caster needs to place a virtual base."""
    from pynmeagps import GET, NMEAMessage

    now = datetime.now(UTC).time().replace(microsecond=0)
    return NMEAMessage(
        "GP", "GGA", GET, time=now, lat=latitude_deg, lon=longitude_deg, quality=1, numSV=12, HDOP=1.0,
        alt=round(height_m, 1), altUnit="M", sep=0.0, sepUnit="M", diffAge="", diffStation="",
    ).serialize()  # fmt: skip


class _Answer:
    """A request that has been answered."""

    def __init__(self, address: Address, mountpoint: str, gga: bytes = b"") -> None:
        for version in [address.version] if address.version else [2, 1]:
            self.link = TcpConnection(address)
            self.reply = self._ask(_request(address, mountpoint, version, gga))
            if self.reply.status == 200:
                break
            self.link.close()
            if self.reply.status not in (0, 400, 501, 505):  # Those are how old casters take version 2.
                break
        self._body, self._chunks = self.reply.body, Chunks() if self.reply.chunked else None

    def _ask(self, request: bytes) -> Reply:
        data, reply, until_s = b"", None, time.monotonic() + CONNECT_S
        with contextlib.suppress(OSError):
            self.link.send(request)
            while reply is None and time.monotonic() < until_s:
                reply = parse_reply(data := data + self.link.read())
        return reply or Reply(0)

    def read(self) -> bytes:
        data, self._body = self._body or self.link.read(), b""
        return self._chunks.feed(data) if self._chunks else data

    def table(self) -> list[Source]:
        text, until_s = bytearray(), time.monotonic() + _TABLE_S
        with contextlib.suppress(OSError), contextlib.closing(self.link):
            while (
                b"ENDSOURCETABLE" not in text[-32:]
                and len(text) < MAX_TEXT_BYTES
                and time.monotonic() < until_s
            ):
                text += self.read()
        return parse_table(bytes(text))


def _request(address: Address, mountpoint: str, version: int, gga: bytes) -> bytes:
    lines = [
        f"GET /{mountpoint} HTTP/1.{version - 1}",
        f"Host: {address.authority}",
        "User-Agent: NTRIP gr-srgps",
    ]
    if version == 2:
        lines += ["Ntrip-Version: Ntrip/2.0", "Connection: close"]
        lines += [f"Ntrip-GGA: {gga.decode().strip()}"] if gga else []
    if address.user:
        login = f"{address.user}:{address.password}".encode(errors="surrogateescape")
        lines.append(f"Authorization: Basic {base64.b64encode(login).decode()}")
    return "\r\n".join([*lines, "", ""]).encode()


def _refusal(address: Address, status: int) -> Exception:
    if status in (401, 403):
        fault = "refused the user name or password" if address.user else "needs a user name and a password"
        return InputError(
            f"{address} {fault}. Write USER@ before the host, and the password in {PASSWORD_VARIABLE}."
        )
    return OSError(
        f"the caster answered with status {status}" if status else "it does not answer as a caster"
    )


def source_table(address: Address) -> list[Source]:
    """The streams that a caster offers."""
    answer = _Answer(address, "")
    if answer.reply.status != 200:
        raise _refusal(address, answer.reply.status)
    return answer.table()


class NtripConnection:
    """A mountpoint's stream. A refusal that the user can mend is an `InputError`."""

    def __init__(self, address: Address, locate: Locate) -> None:
        self._address, self._locate, self._gga_due_s = address, locate, 0.0
        self._answer = _Answer(address, address.mountpoint, self._gga())
        reply = self._answer.reply
        if reply.is_table or reply.status == 404 or (reply.status == 200 and not address.mountpoint):
            names = [each.mountpoint for each in (self._answer.table() if reply.status == 200 else [])]
            near = difflib.get_close_matches(address.mountpoint, names[:20_000], 5, 0) if names else []
            fault = "is not a stream that the caster has now" if address.mountpoint else "names no mountpoint"
            raise InputError(
                f"{address} {fault}. "
                + (f"It has {', '.join(near)}{', and more' * (len(names) > len(near))}. " if near else "")
                + "`gr-srgps live --sources ADDRESS` lists them."
            )
        if reply.status != 200:
            raise _refusal(address, reply.status)

    def read(self) -> bytes:
        """See `Connection`."""
        if time.monotonic() >= self._gga_due_s and (gga := self._gga()):
            self._answer.link.send(gga)
            self._gga_due_s = time.monotonic() + GGA_INTERVAL_S
        return self._answer.read()

    def close(self) -> None:
        """See `Connection`."""
        self._answer.link.close()

    def _gga(self) -> bytes:
        place = self._locate() if self._address.gga is True else self._address.gga
        return gga_sentence(*place) if isinstance(place, tuple) else b""
