"""What every row needs: scratch files, child processes and the chain of namespaces."""

import contextlib
import os
import select
import signal
import socket
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

MB = 10**6
TOP = Path(__file__).resolve().parents[2]


class Failure(Exception):
    """A measurement that gave no figure."""


def mbps(size: int, seconds: float) -> float:
    return size * 8 / seconds / MB


def wait_until(condition: Callable[[], bool], what: str, seconds: float = 20) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise Failure(f"waited {seconds:g} s for {what}")
        time.sleep(0.01)


def free_ports(count: int) -> list[int]:
    with contextlib.ExitStack() as stack:
        probes = [stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(count)]
        for probe in probes:
            probe.bind(("127.0.0.1", 0))
        ports = [probe.getsockname()[1] for probe in probes]
    return ports


def compare_and_remove(original: Path, copy: Path) -> None:
    if subprocess.run(["cmp", "--silent", original, copy], check=False).returncode != 0:
        raise Failure("the bytes that arrived are not those that were sent")
    copy.unlink()


@dataclass(frozen=True)
class Host:
    address: str = "127.0.0.1"
    namespace: str | None = None

    def command(self, *words: object) -> list[str]:
        prefix = ["ip", "netns", "exec", self.namespace] if self.namespace else []
        return prefix + [str(word) for word in words]

    def run(self, *words: object, seconds: float = 60) -> str:
        """Runs a command to its end, and returns its output."""
        try:
            return subprocess.run(
                self.command(*words), capture_output=True, text=True, check=True, timeout=seconds
            ).stdout
        except subprocess.CalledProcessError as error:
            raise Failure(f"{words[0]}: {(error.stderr or error.stdout).strip()[-300:]}") from error
        except subprocess.TimeoutExpired as error:
            raise Failure(f"{words[0]} did not finish in {seconds:g} s") from error

    def await_listener(self, port: int) -> None:
        wait_until(lambda: bool(self.run("ss", "-Hlntu", f"sport = {port}")), f"port {port}")


class Process:
    """A child in a process group of its own, which ends with the `with` block."""

    def __init__(self, command: Sequence[str], log: Path) -> None:
        self.log = log
        with log.open("w") as output:
            self.child = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )

    def __enter__(self) -> "Process":
        return self

    def __exit__(self, *_: object) -> None:
        self.signal(signal.SIGKILL)
        self.child.wait()

    def signal(self, number: int) -> None:
        if self.child.returncode is None:
            os.killpg(self.child.pid, number)

    def finish(self, seconds: float) -> None:
        """Waits for a clean exit. Popen.wait would poll, and so add to the time measured."""
        if self.child.returncode is None:
            with open(os.pidfd_open(self.child.pid), "rb") as exited:
                if not select.select([exited], [], [], seconds)[0]:
                    raise Failure(f"still running after {seconds:.0f} s: see {self.log}")
        if self.child.wait() != 0:
            raise Failure(f"exit code {self.child.returncode}: see {self.log}")


@dataclass(frozen=True)
class Rig:
    build: Path  # holds the programs
    scratch: Path  # in tmpfs

    def log(self, run: str, name: str) -> Path:
        folder = self.build / "bench-net" / run
        folder.mkdir(parents=True, exist_ok=True)
        return folder / name

    def random_file(self, size: int) -> Path:
        path = self.scratch / f"random-{size}"
        if not path.exists():
            with path.open("wb") as file:
                for _ in range(size // MB):
                    file.write(os.urandom(MB))
        return path


@contextlib.contextmanager
def chain(loss_percent: int) -> Iterator[list[Host]]:
    """Four fresh hosts from scripts/chain, which stand until its standard input closes."""
    command = [str(TOP / "scripts/chain"), "--loss", str(loss_percent)]
    command += ["sh", "-c", 'echo "$CHAIN" && cat']
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as script:
        assert script.stdout
        name = script.stdout.readline().decode().strip()
        if not name:
            raise Failure("scripts/chain could not build the chain")
        yield [Host(f"10.77.0.{number}", f"{name}-{number}") for number in range(1, 5)]
