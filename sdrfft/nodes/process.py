"""A worker's process: started as a fresh interpreter, and bound to end with this one."""

import os
import signal
import socket
import subprocess
import sys
import weakref
from contextlib import ExitStack, suppress

# A fresh interpreter never runs the user's script, so that needs no guard. It takes the package from where this
# process found it, and all else from this process's search path.
_PROGRAM = """\
import sys
home, numbers, *path = sys.argv[1:]
sys.path.insert(0, home)
import signal, sdrfft
signal.signal(signal.SIGINT, signal.SIG_IGN)
sys.path[:] = path
from sdrfft.nodes.worker_main import serve
serve(*map(int, numbers.split()))
""".replace("\n", "; ")
_HOME = os.path.dirname(os.path.dirname(os.path.dirname(os.path.abspath(__file__))))
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}  # idle pools slow NumPy's import, and spin
_NO_SIGPIPE = getattr(socket, "MSG_NOSIGNAL", 0)

_running: "weakref.WeakSet[Process]" = weakref.WeakSet()


def can_start_workers() -> bool:
    return os.name == "posix" and bool(sys.executable) and not getattr(sys, "frozen", False)


class Process:
    """It has a process group of its own, which the terminal's Ctrl-C does not reach."""

    def __init__(self, name: str, rank: int, shared: tuple[int, ...]) -> None:
        import fcntl

        self.channel, theirs = socket.socketpair()
        with theirs, ExitStack() as stack:
            try:
                descriptors = []
                for number in (theirs.fileno(), *shared):  # above the standard streams, which may be closed here
                    descriptors.append(fcntl.fcntl(number, fcntl.F_DUPFD_CLOEXEC, 3))
                    stack.callback(os.close, descriptors[-1])
                self._start(name, rank, descriptors)
            except BaseException:
                self.channel.close()
                raise
        self.channel.setblocking(False)
        _running.add(self)

    def _start(self, name: str, rank: int, descriptors: list[int]) -> None:
        path = [entry for entry in sys.path if isinstance(entry, str)]
        numbers = " ".join(map(str, [rank, *descriptors]))
        command = [sys.executable, "-P", "-c", f"'sdrfft {name}'; {_PROGRAM}", _HOME, numbers]
        reading, writing = os.pipe()
        self._stderr = open(reading, "rb", buffering=0)  # noqa: SIM115
        try:
            self._child = subprocess.Popen(
                [*command, *path],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=writing,
                pass_fds=descriptors,
                env={**os.environ, **_ONE_THREAD},
                process_group=0,
            )
            _kill_when_unread(writing, self._child.pid)
        except BaseException:
            self._stderr.close()
            raise
        finally:
            os.close(writing)

    @property
    def pid(self) -> int:
        return self._child.pid

    def send(self, message: bytes) -> int:
        """How much of it the channel took. A process that has ended takes all, and shows its end to the reader."""
        try:
            return self.channel.send(message, _NO_SIGPIPE)
        except BlockingIOError:
            return 0
        except OSError:
            return len(message)

    def is_stopped(self) -> bool:
        """Whether a signal or a debugger holds it. The system is asked, so a slow process is never mistaken for one."""
        try:
            with open(f"/proc/{self.pid}/stat", "rb") as file:
                return file.read().rpartition(b")")[2].split()[:1] in ([b"T"], [b"t"])
        except OSError:
            with suppress(OSError):
                command = ["ps", "-o", "state=", "-p", str(self.pid)]
                return subprocess.run(command, capture_output=True).stdout.strip().startswith(b"T")
        return False

    def kill(self) -> None:
        self._child.kill()

    def end(self) -> str:
        """Make sure that it is gone, and say how it went."""
        self._child.kill()
        status, said = self._child.wait(), b""
        if not self._stderr.closed:
            os.set_blocking(self._stderr.fileno(), False)
            said = self._stderr.read() or b""
        self.disown()
        if last_words := said.decode(errors="replace").strip().rpartition("\n")[2]:
            return last_words
        return signal.strsignal(-status) or f"signal {-status}" if status < 0 else f"exit status {status}"

    def disown(self) -> None:
        self.channel.close()
        self._stderr.close()
        _running.discard(self)


def _kill_when_unread(pipe: int, pid: int) -> None:
    """Have Linux kill `pid` when the pipe's reading end closes, as it does however this process ends.

    That works on a stopped worker too, and, unlike PR_SET_PDEATHSIG, whichever thread started it. Elsewhere a running
    worker sees its channel close, and a stopped one gets SIGHUP when its process group is orphaned.
    """
    import fcntl

    with suppress(AttributeError, OSError):
        fcntl.fcntl(pipe, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(pipe, fcntl.F_SETOWN, pid)
        fcntl.fcntl(pipe, fcntl.F_SETFL, os.O_ASYNC)


def _disown_all() -> None:
    """A fork of this process must not keep its workers alive."""
    for process in list(_running):
        process.disown()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown_all)
