"""Other ways across the chain, with the best settings found. Each gives goodput in Mbit/s."""

import contextlib
import json
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from rig import MB, Failure, Host, Process, Rig, chain, compare_and_remove, mbps, wait_until

PORT = 7000
STREAM = (sys.executable, "-B", Path(__file__).with_name("stream.py"))


@dataclass
class Run:
    """One peer on a chain of its own, so that it inherits no setting and no queue."""

    rig: Rig
    name: str
    loss: int
    hosts: list[Host]
    processes: contextlib.ExitStack
    started: int = 0

    def start(self, host: Host, *words: object) -> Process:
        self.started += 1
        log = self.rig.log(self.name, f"{self.started}.log")
        return self.processes.enter_context(Process(host.command(*words), log))

    def hops(self, split: bool) -> list[tuple[Host, Host]]:
        """The pairs of hosts between which a peer repairs loss, last pair first."""
        stops = self.hosts if split else [self.hosts[0], self.hosts[-1]]
        return list(zip(stops, stops[1:]))[::-1]

    def stream(self, kind: str, amount: float, entry: Host, end: Host) -> tuple[float, int]:
        """Sends from the first host to PORT at `entry`. Gives the rate at `end`, and the skips."""
        file = self.rig.random_file(10 * MB)
        receiver = self.start(end, *STREAM, f"receive-{kind}", file, end.address, PORT)
        end.await_listener(PORT)
        self.start(self.hosts[0], *STREAM, f"send-{kind}", file, entry.address, PORT, amount)
        receiver.finish(60)
        result = json.loads(receiver.log.read_text())
        return result["mbps"], result["skipped"]


@contextlib.contextmanager
def fresh_run(rig: Rig, name: str, loss: int) -> Iterator[Run]:
    with chain(loss) as hosts, contextlib.ExitStack() as processes:
        yield Run(rig, f"{name}-{loss}", loss, hosts, processes)


def plain_udp(run: Run) -> float:
    """What one full link lets through. Nothing that crosses three can do better."""
    return run.stream("udp", 100, run.hosts[1], run.hosts[1])[0]


def tune_tcp(host: Host, short_timers: bool) -> None:
    metrics = ["congctl", "bbr"]
    if short_timers:
        metrics += ["rto_min", "1ms", "quickack", "1"]
        host.run("sysctl", "net.ipv4.tcp_comp_sack_nr=0", "net.ipv4.tcp_thin_linear_timeouts=1")
        host.run("sysctl", "--ignore", "net.ipv4.tcp_rto_max_ms=1000")  # from Linux 6.15
    for route in host.run("ip", "route").splitlines():
        host.run("ip", "route", "change", *route.split(), *metrics)


def tcp_bbr(run: Run, split: bool, streams: int = 1) -> float:
    """One stream has the default timers, and more have short ones."""
    if "bbr" not in Path("/proc/sys/net/ipv4/tcp_available_congestion_control").read_text():
        raise Failure("this kernel has no BBR loaded: run 'modprobe tcp_bbr'")
    for host in run.hosts:
        tune_tcp(host, short_timers=streams > 1)
    hops = run.hops(split)
    for near, far in hops[:-1]:
        listen = f"TCP-LISTEN:{PORT},fork,backlog=256"
        run.start(near, "socat", "-u", "-b", 65536, listen, f"TCP:{far.address}:{PORT}")
        near.await_listener(PORT)
    return run.stream("tcp", streams, hops[-1][1], run.hosts[-1])[0]


def kcptun(run: Run, split: bool, window: int) -> float:
    options: list[object] = ["--crypt", "none", "--nocomp", "--mtu", 1472, "--mode", "manual"]
    options += ["--datashard", 0, "--parityshard", 0, "--sndwnd", window, "--rcvwnd", 8192]
    options += ["--nodelay", 1, "--interval", 10, "--resend", 2, "--nc", 1, "--acknodelay"]
    for near, far in run.hops(split):
        tunnel, onward = f"{far.address}:{PORT + 1}", f"{far.address}:{PORT}"
        run.start(far, "kcptun-server", "--listen", tunnel, "--target", onward, *options)
        run.start(near, "kcptun-client", "-l", f"{near.address}:{PORT}", "-r", tunnel, *options)
        near.await_listener(PORT)
    return run.stream("tcp", 1, run.hosts[0], run.hosts[-1])[0]


def uftp(run: Run) -> float:
    """A whole file, timed as ours are: uftp repairs in passes, and so has no steady state."""
    source, sink = run.hosts[0], run.hosts[-1]
    original = run.rig.random_file(100 * MB)
    folder = run.rig.scratch / run.name
    folder.mkdir()
    run.start(sink, "uftpd", "-d", "-p", PORT, "-B", 4 * MB, "-D", folder, "-I", sink.address)
    sink.await_listener(PORT)
    options: list[object] = ["-R", 96000, "-b", 1440, "-r", "0.005:0.001:0.02", "-s", 50]
    options += ["-B", 4 * MB, "-M", sink.address, "-p", PORT, "-I", source.address]
    start = time.monotonic()
    run.start(source, "uftp", *options, original).finish(60)
    seconds = time.monotonic() - start
    compare_and_remove(original, folder / original.name)
    return mbps(original.stat().st_size, seconds)


def srt_at(run: Run, split: bool, rate_mbps: float) -> tuple[float, int]:
    program = ("srt-live-transmit", "-chunk:1456")
    options = "latency=1000&payloadsize=1456&maxbw=12000000&conntimeo=10000"
    for near, far in run.hops(split):
        tunnel = f"srt://{far.address}:{PORT + 1}?{options}"
        run.start(far, *program, f"{tunnel}&mode=listener", f"udp://{far.address}:{PORT}")
        caller = run.start(near, *program, f"udp://:{PORT}?rcvbuf={4 * MB}", tunnel)
        wait_until(lambda: "target connected" in caller.log.read_text(), "SRT to connect", 60)
    return run.stream("udp", rate_mbps, run.hosts[0], run.hosts[-1])


def srt(run: Run, split: bool, rates_mbps: dict[int, int]) -> float:
    """Live mode must be told its rate, and skips data if that is too high: so step down to it."""
    for rate in range(rates_mbps[run.loss], 0, -2)[:4]:
        goodput, skipped = srt_at(run, split, rate)
        run.processes.close()
        if not skipped:
            return goodput
    raise Failure(f"SRT still skips data at {rate} Mbit/s")


# These stall at random, so that one run may do them an injustice.
UNEVEN = {"bbr", "split-bbr", "kcptun", "split-kcptun"}

PEERS: list[tuple[str, str, Callable[[Run], float]]] = [
    ("bbr", "End to end: TCP BBR", lambda run: tcp_bbr(run, False)),
    (
        "bbr-tuned",
        "End to end: TCP BBR, 1 ms timers, 256 streams",
        lambda run: tcp_bbr(run, False, 256),
    ),
    ("kcptun", "End to end: kcptun", lambda run: kcptun(run, False, 512)),
    ("srt", "End to end: SRT, paced by hand", lambda run: srt(run, False, {10: 68, 20: 47})),
    ("uftp", "End to end: uftp", uftp),
    ("split-bbr", "Hop by hop: TCP BBR", lambda run: tcp_bbr(run, True)),
    (
        "split-bbr-tuned",
        "Hop by hop: TCP BBR, 1 ms timers, 32 streams",
        lambda run: tcp_bbr(run, True, 32),
    ),
    ("split-kcptun", "Hop by hop: kcptun", lambda run: kcptun(run, True, 320)),
    ("split-srt", "Hop by hop: SRT, paced by hand", lambda run: srt(run, True, {10: 82, 20: 72})),
]
