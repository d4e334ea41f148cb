"""The other ends of live runs, all on loopback or a pseudo-terminal."""

import contextlib
import os
import queue
import socket
import ssl
import threading
import time
import tty

from pygnssutils.socket_server import ClientHandler, SocketServer

from srgps.formats.receivers import rtcm_measurements
from srgps.formats.receivers.framing import Framer

USER, PASSWORD, MOUNTPOINT = "pilot", "s3cr@t:/#word", "pygnssutils"


def until(condition, step=lambda: time.sleep(0.01)):
    """Go on until a condition holds. The limit only keeps a failure from hanging."""
    limit_s = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < limit_s, "it never happened"
        step()


def by_epoch(data):
    """The bytes of an RTCM 3 log of GPS week 2009 or 2010, by the second of the epoch that they end with."""
    epochs, held, near_ns, tag = {}, b"", 2010 * 604_800 * 10**9, None
    for kind, frame in Framer().feed(data, range(2**20), final=True):
        held += frame
        if kind in rtcm_measurements.SYSTEMS_BY_KIND:
            header = rtcm_measurements.header(kind, frame, near_ns, near_ns)
            tag = header.time_ns // 10**9 if header.time_ns else tag
            if header.last:
                epochs[tag], held = held, b""
    return epochs


class Caster:
    """pygnssutils' NTRIP caster. With `certificate`, a PEM file, it speaks TLS."""

    def __init__(self, version="2.0", port=0, certificate=None):
        self._queue, self._clients = queue.Queue(), []
        self.streaming = threading.Event()
        caster = self

        class Handler(ClientHandler):
            def _format_data(self):
                caster._clients.append(self.request)
                caster.streaming.set()
                return super()._format_data()

        self._server = SocketServer(
            None, 1, 16, self._queue, ("127.0.0.1", port), Handler,
            ntripversion=version, ntripuser=USER, ntrippassword=PASSWORD,
        )  # fmt: skip
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate)
            self._server.socket = context.wrap_socket(self._server.socket, server_side=True)
        self.port = self._server.server_address[1]
        self.address = (
            f"ntrip{'s' * bool(certificate)}://{USER}:{PASSWORD}@127.0.0.1:{self.port}/{MOUNTPOINT}"
        )
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def send(self, data):
        self._queue.put(data)

    def close(self):
        self._server.shutdown()
        self._server.server_close()
        for client in self._clients:
            with contextlib.suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)


class Port:
    """A pseudo-terminal behind a link, which can be unplugged and plugged in again."""

    def __init__(self, link):
        self._link, self.address = link, f"serial://{link}?baud=460800"
        self.plug()

    def plug(self):
        self._ends = os.openpty()
        tty.setraw(self._ends[1])
        os.symlink(os.ttyname(self._ends[1]), self._link)

    def send(self, data):
        while data:
            data = data[os.write(self._ends[0], data) :]

    def close(self):
        if self._ends:
            os.unlink(self._link)
            for end in self._ends:
                os.close(end)
            self._ends = None


class Script:
    """A TCP server that calls `talk(connection, number)` for each client, and then hangs up."""

    def __init__(self, talk):
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.place = f"127.0.0.1:{self._listener.getsockname()[1]}"
        self.clients = 0
        threading.Thread(target=self._serve, args=(talk,), daemon=True).start()

    def _serve(self, talk):
        with contextlib.suppress(OSError):
            while True:
                with self._listener.accept()[0] as connection, contextlib.suppress(OSError):
                    self.clients += 1
                    talk(connection, self.clients)

    def close(self):
        with contextlib.suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
