"""Addresses, NTRIP and reconnection."""

import base64
import logging
import subprocess
import threading

import pynmea2
import pytest
from hypothesis import given
from hypothesis import strategies as st

from live_peers import MOUNTPOINT, PASSWORD, USER, Caster, Port, Script, until
from srgps.cli.main import run
from srgps.errors import InputError
from srgps.live.address import PASSWORD_VARIABLE, parse_address
from srgps.live.files import GrowingFile, recording_paths
from srgps.live.ntrip import Chunks
from srgps.live.stream import Stream


@pytest.fixture
def stream(keep):
    def stream(text, record=None):
        result = keep(Stream(parse_address(text, "the base"), threading.Event(), record))
        result.start()
        return result

    return stream


def taken(stream, size):
    data = bytearray()
    until(lambda: data.extend(stream.take()) or len(data) >= size)
    return bytes(data)


@pytest.mark.parametrize(
    ("text", "shown", "port"),
    [
        ("serial:///dev/ttyACM0", "serial:///dev/ttyACM0", 115_200),
        ("serial://ttyUSB0:38400:8:n:1", "serial:///dev/ttyUSB0", 38_400),
        ("/dev/serial/by-path/usb-0:1:1.0?baud=9600", "serial:///dev/serial/by-path/usb-0:1:1.0", 9600),
        ("TCP://[::1]:5000", "tcp://[::1]:5000", 5000),
        ("ntrip://me@mail.example:a@b/c?d@caster.example/PIER", "ntrip://caster.example:2101/PIER", 2101),
        ("ntrips://caster.example/PIER?gga=50.1,-8.2,30", "ntrips://caster.example:443/PIER", 443),
    ],
)
def test_addresses(text, shown, port):
    address = parse_address(text, "the base")
    assert (str(address), address.port) == (shown, port)
    assert "a@b" not in repr(address)
    if "@" in text:
        assert (address.user, address.password) == ("me@mail.example", "a@b/c?d")


@pytest.mark.parametrize(
    "text",
    [
        "ntrip://me:hush/PIER",
        "ntrip:/me:hush@127.0.0.1/PIER",
        "me:hush@127.0.0.1:2101/PIER",
        "http://me:hush@127.0.0.1/PIER",
        "ntrip://me:hush@127.0.0.1:99999/PIER",
        "ntrip://127.0.0.1/PIER?password=hush",
        "ntrip://me:hush@127.0.0.1/PIER\r\nX: y",
        "tcp://127.0.0.1",
    ],
)
def test_a_wrong_address_is_refused_without_its_password(text, capsys, tmp_path):
    assert run(["live", text, text, "-o", str(tmp_path / "out.csv")]) == 2
    said = capsys.readouterr().err
    assert "address of the rover" in said and "hush" not in said


def test_solve_does_not_repeat_an_address(capsys, tmp_path):
    assert run(["solve", "ntrip://me:hush@127.0.0.1/A", "base", "-o", str(tmp_path / "out.csv")]) == 2
    said = capsys.readouterr().err
    assert "gr-srgps live" in said and "hush" not in said


@given(st.lists(st.binary(min_size=1, max_size=40), max_size=6), st.integers(1, 9))
def test_chunks_are_undone_however_they_are_cut(parts, size):
    data, chunks = b"".join(b"%X\r\n%b\r\n" % (len(part), part) for part in parts), Chunks()
    assert b"".join(chunks.feed(data[at : at + size]) for at in range(0, len(data), size)) == b"".join(parts)
    chunks.feed(b"0\r\n\r\n")
    with pytest.raises(ConnectionError):
        chunks.feed(b"")


@pytest.mark.parametrize("version", ["1.0", "2.0"])
def test_a_caster_with_the_password_in_the_environment(keep, stream, monkeypatch, version, tmp_path):
    caster = keep(Caster(version))
    monkeypatch.setenv(PASSWORD_VARIABLE, PASSWORD)
    source = stream(f"ntrip://{USER}@127.0.0.1:{caster.port}/{MOUNTPOINT}", tmp_path / "base.raw")
    until(caster.streaming.is_set)
    caster.send(bytes(range(256)))
    assert taken(source, 256) == (tmp_path / "base.raw").read_bytes() == bytes(range(256))


def test_tls_needs_a_certificate_that_is_trusted(keep, stream, program, monkeypatch, tmp_path):
    flags = (
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out own -subj /CN=caster"
    )
    command = [program("openssl"), *flags.split(), "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    (tmp_path / "both").write_text((tmp_path / "key").read_text() + (tmp_path / "own").read_text())
    caster = keep(Caster(certificate=tmp_path / "both"))
    with pytest.raises(InputError, match="cannot be trusted"):
        taken(stream(caster.address), 1)
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "own"))
    source = stream(caster.address)
    until(caster.streaming.is_set)
    caster.send(b"abc")
    assert taken(source, 3) == b"abc"


@pytest.mark.parametrize("version", ["1.0", "2.0"])
def test_the_source_table_is_listed_and_answers_a_wrong_mountpoint(keep, stream, capsys, version):
    caster = keep(Caster(version))
    assert run(["live", "--sources", caster.address.removesuffix(MOUNTPOINT)]) == 0
    assert capsys.readouterr().out.splitlines()[1].split()[:4] == [MOUNTPOINT, "PYGNSSUTILS", "RTCM", "3.3"]
    with pytest.raises(InputError, match=f"It has {MOUNTPOINT}"):
        taken(stream(caster.address + "x"), 1)


def test_an_old_caster_is_asked_again_in_version_1(keep, stream):
    def talk(connection, _):
        if connection.recv(4096).startswith(b"GET /PIER HTTP/1.0\r\n"):
            connection.sendall(b"ICY 200 OK\r\nabc")

    assert taken(stream(f"ntrip://{keep(Script(talk)).place}/PIER"), 3)[:3] == b"abc"


@pytest.mark.parametrize("option", ["", "?gga=-33.5,-70.25,100"])
def test_a_virtual_base_is_told_the_position(keep, stream, option):
    heard = []

    def talk(connection, _):
        connection.recv(4096)
        connection.sendall(b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n")
        heard.append(connection.recv(4096))
        connection.sendall(b"3\r\nabc\r\n")

    source = stream(f"ntrip://{keep(Script(talk)).place}/VRS{option}")
    source.place = (1.0, 2.0, 3.0) if option else (-33.5, -70.25, 100.0)
    assert taken(source, 3)[:3] == b"abc"
    gga = pynmea2.parse(heard[0].decode().strip(), check=True)
    assert (gga.latitude, gga.longitude, gga.altitude, gga.gps_qual) == (-33.5, -70.25, 100, 1)


def test_the_position_is_kept_back_on_request(keep, stream):
    heard = []

    def talk(connection, _):
        heard.append(connection.recv(4096))
        connection.sendall(b"ICY 200 OK\r\n")
        heard.append(connection.recv(4096))  # Until the client gives up on the silence.

    source = stream(f"ntrip://{keep(Script(talk)).place}/PIER?gga=off&timeout=0.3")
    source.place = (1.0, 2.0, 3.0)
    until(lambda: len(heard) >= 3)
    assert b"GGA" not in b"".join(heard)


def test_a_refusal_after_data_is_tried_again_and_said_once(keep, stream, caplog):
    caplog.set_level(logging.DEBUG)

    def talk(connection, number):
        connection.recv(4096)
        connection.sendall(b"HTTP/1.1 401 No\r\n\r\n" if number in (2, 3) else b"ICY 200 OK\r\n%d" % number)

    assert taken(stream(f"ntrip://me:hush@{keep(Script(talk)).place}/PIER"), 2)[:2] == b"14"
    assert caplog.text.count("refused the user name or password") == 1
    assert "hush" not in caplog.text and base64.b64encode(b"me:hush").decode() not in caplog.text


def test_a_silent_server_is_connected_to_again(keep, stream, caplog):
    server = keep(
        Script(lambda connection, number: connection.sendall(b"abc") if number > 1 else connection.recv(1))
    )
    assert taken(stream(f"tcp://{server.place}?timeout=0.2"), 3)[:3] == b"abc"
    assert "nothing has come for 0.2 s" in caplog.text


def test_a_port_that_is_plugged_in_late_is_found(keep, stream, caplog, tmp_path):
    source = stream(f"serial://{tmp_path}/tty")
    until(lambda: "no such port" in caplog.text)
    port = keep(Port(tmp_path / "tty"))
    until(lambda: source.connected)
    port.send(bytes(range(256)))
    assert taken(source, 256) == bytes(range(256))


def test_earlier_files_are_kept(tmp_path):
    for name in ("out.csv", "out.base.raw"):
        (tmp_path / name).write_text("earlier")
    assert [path.name for path in recording_paths(tmp_path / "out", ["rover", "base"])] == [
        "out.2.rover.raw",
        "out.2.base.raw",
    ]
    file = GrowingFile(tmp_path / "out.csv")
    assert file.path.read_text() == "earlier"
    file.write("row\n")
    assert file.path.read_text() == "row\n"
    file.commit()
