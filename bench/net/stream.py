"""Both ends of a steady stream, for peers that carry TCP connections or datagrams.

    stream.py send-tcp    FILE HOST PORT CONNECTIONS
    stream.py send-udp    FILE HOST PORT MBPS
    stream.py receive-tcp FILE HOST PORT
    stream.py receive-udp FILE HOST PORT

The sender repeats FILE. The receiver compares every byte with it, and prints the rate and the
number of datagrams that were skipped, over a window that opens once the stream is under way.
"""

import json
import select
import socket
import sys
import time
from pathlib import Path

from rig import MB, mbps

WARM_UP_S, WINDOW_S = 2, 8
PATIENCE_S = 15  # for the first byte
LIFETIME_S = PATIENCE_S + WARM_UP_S + WINDOW_S
CHUNK = 65536
DATAGRAM = 1456  # the most that SRT carries
INDEX = 4  # bytes of a datagram that hold its number

Address = tuple[str, int]


class Loop:
    """A file repeated without end."""

    def __init__(self, path: Path) -> None:
        data = path.read_bytes()
        self.period, self.data = len(data), data + data[:CHUNK]

    def at(self, offset: int, size: int) -> bytes:
        start = offset % self.period
        return self.data[start : start + size]

    def datagram(self, index: int) -> bytes:
        return index.to_bytes(INDEX, "big") + self.at(index * DATAGRAM, DATAGRAM - INDEX)


class Meter:
    def __init__(self) -> None:
        self.bytes = 0
        self.opens: float | None = None
        self.closes = time.monotonic() + PATIENCE_S

    def running(self) -> bool:
        return time.monotonic() < self.closes

    def count(self, got: bytes, expected: bytes) -> None:
        if got != expected:
            sys.exit("the bytes that arrived are not those that were sent")
        now = time.monotonic()
        if self.opens is None:
            self.opens, self.closes = now + WARM_UP_S, now + WARM_UP_S + WINDOW_S
        if self.opens <= now < self.closes:
            self.bytes += len(got)

    def report(self, skipped: int = 0) -> None:
        print(json.dumps({"mbps": mbps(self.bytes, WINDOW_S), "skipped": skipped}))


def send_tcp(loop: Loop, address: Address, connections: int) -> None:
    offsets = {socket.socket(): 0 for _ in range(connections)}
    for connection in offsets:
        connection.setblocking(False)
        connection.connect_ex(address)
    end = time.monotonic() + LIFETIME_S
    while time.monotonic() < end:
        for connection in select.select([], list(offsets), [], 0.1)[1]:
            try:
                offsets[connection] += connection.send(loop.at(offsets[connection], CHUNK))
            except OSError:
                del offsets[connection]


def receive_tcp(loop: Loop, address: Address) -> None:
    listener = socket.create_server(address, backlog=256)
    offsets: dict[socket.socket, int] = {}
    meter = Meter()
    while meter.running():
        for ready in select.select([listener, *offsets], [], [], 0.1)[0]:
            if ready is listener:
                offsets[listener.accept()[0]] = 0
            elif data := ready.recv(CHUNK):
                meter.count(data, loop.at(offsets[ready], len(data)))
                offsets[ready] += len(data)
            else:
                del offsets[ready]
    meter.report()


def send_udp(loop: Loop, address: Address, rate_mbps: float) -> None:
    sender = socket.socket(type=socket.SOCK_DGRAM)
    per_second = rate_mbps * MB / 8 / DATAGRAM
    start, index = time.monotonic(), 0
    while (elapsed := time.monotonic() - start) < LIFETIME_S:
        while index < elapsed * per_second:
            sender.sendto(loop.datagram(index), address)
            index += 1
        time.sleep(0.0005)


def receive_udp(loop: Loop, address: Address) -> None:
    receiver = socket.socket(type=socket.SOCK_DGRAM)
    receiver.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 * MB)
    receiver.bind(address)
    meter, due, skipped = Meter(), 0, 0
    while meter.running():
        if select.select([receiver], [], [], 0.1)[0]:
            data = receiver.recv(CHUNK)
            index = int.from_bytes(data[:INDEX], "big")
            meter.count(data, loop.datagram(index))
            skipped += index - due
            due = index + 1
    meter.report(skipped)


def main(job: str, file: str, host: str, port: str, amount: str = "") -> None:
    loop, address = Loop(Path(file)), (host, int(port))
    match job:
        case "send-tcp":
            send_tcp(loop, address, int(amount))
        case "send-udp":
            send_udp(loop, address, float(amount))
        case "receive-tcp":
            receive_tcp(loop, address)
        case "receive-udp":
            receive_udp(loop, address)
        case _:
            sys.exit(__doc__)


if __name__ == "__main__":
    main(*sys.argv[1:])
