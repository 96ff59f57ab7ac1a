"""MicroPython on an emulated Cortex-M4, with a disk, main.py and a REPL that mpremote drives."""

import mmap
import os
import re
import socket
import subprocess
import tempfile
import tty
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath

from wzcam.errors import WzcamError
from wzcam.tools.boards.micropython import source, tools
from wzcam.tools.boards.micropython.console import Console
from wzcam_target import sources

MACHINE = "mps2-an386"
ARCH = "armv7emsp"
INSTRUCTIONS_PER_TICK = 40

# The board's PSRAM is a file that we map too. Its first megabyte is the disk; the rest is a window
# through which data reaches the board as a camera's DMA would put it there.
_PSRAM_BYTES = 16 << 20
_DISK_BYTES = 1 << 20
WINDOW_ADDRESS = 0x21000000 + _DISK_BYTES


def firmware() -> Path:
    """Return the interpreter's image. The first call fetches MicroPython and builds it."""
    port = sources.path("micropython") / "emulator"

    def build(folder: Path) -> None:
        tools.find("arm-none-eabi-gcc", "install gcc-arm-none-eabi and libnewlib-arm-none-eabi")
        make = [tools.find("make", "install make"), f"-j{os.cpu_count()}", "-C", str(port)]
        with tempfile.TemporaryDirectory() as scratch:
            tools.run("build MicroPython", [*make, f"MPY_DIR={source.tree()}", f"BUILD={scratch}"])
            (folder / "firmware.elf").write_bytes(Path(scratch, "firmware.elf").read_bytes())

    inputs = tools.digest(filter(Path.is_file, port.iterdir()), os.environ.get("MPY_DIR", ""))
    return tools.cached(f"emulator-{inputs}", build) / "firmware.elf"


class Emulator:
    """A running board. `port` suits pyserial, mpremote and `wzcam receive`, one at a time."""

    def __init__(self, port: str, psram: mmap.mmap) -> None:
        self.port = port
        self._psram = psram

    def fill_window(self, data: bytes) -> None:
        """Put `data` in the board's memory at WINDOW_ADDRESS."""
        self._psram[_DISK_BYTES : _DISK_BYTES + len(data)] = data

    @contextmanager
    def raw_repl(self) -> Iterator[Console]:
        """Connect, stop any running program, and enter the raw REPL."""
        with ExitStack() as stack:
            if self.port.startswith("socket://"):
                address = ("127.0.0.1", int(self.port.rpartition(":")[2]))
                connection = stack.enter_context(socket.create_connection(address))
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                descriptor = connection.fileno()
            else:
                descriptor = os.open(self.port, os.O_RDWR | os.O_NOCTTY)
                stack.callback(os.close, descriptor)
            console = Console(descriptor, descriptor)
            console.write(b"\r\x03\r\x01")
            console.read_until(b"raw REPL; CTRL-B to exit\r\n>")
            yield console

    def execute(self, code: str) -> str:
        """Run Python code on the board, and return what it prints."""
        with self.raw_repl() as console:
            return _execute(console, code)

    def install(self, files: Mapping[str, bytes]) -> None:
        """Write files, by their paths on the board. This is much quicker than mpremote."""
        folders = {str(folder) for name in files for folder in PurePosixPath(name).parents[:-1]}
        code = ["import os, uctypes"]
        code += [f"try: os.mkdir({name!r})\nexcept OSError: pass" for name in sorted(folders)]
        address = WINDOW_ADDRESS
        for name, data in files.items():
            code += [f"with open({name!r}, 'wb') as file:"]
            code += [f" file.write(uctypes.bytearray_at({address}, {len(data)}))"]
            address += len(data)
        self.fill_window(b"".join(files.values()))
        self.execute("\n".join(code))

    def reset(self) -> None:
        """Reboot, which runs main.py."""
        with self.raw_repl() as console:
            # With Ctrl-C off first, nothing that the caller sends next can prevent it.
            code = "import machine, micropython; micropython.kbd_intr(-1); print('!', end='')"
            launch(console, f"{code}; machine.reset()")
            console.read_until(b"!")


def launch(console: Console, code: str) -> None:
    """Start code at the raw REPL, leaving its output to be read."""
    console.write(code.encode() + b"\x04")
    console.read_until(b"OK")


def _execute(console: Console, code: str) -> str:
    launch(console, code)
    output, error = console.read_until(b"\x04"), console.read_until(b"\x04>")
    if error:
        raise WzcamError(f"MicroPython raised {error.decode().strip().splitlines()[-1]}")
    return output.decode().replace("\r\n", "\n")


@contextmanager
def start(*, pty: bool = False, count_instructions: bool = False) -> Iterator[Emulator]:
    """Boot a board with an empty disk. Its port is a loopback socket, or else a pseudo-terminal.

    With `count_instructions`, its clocks follow the instructions run and not the time of day.
    """
    command = [tools.find("qemu-system-arm", "install qemu-system-arm"), "-kernel", str(firmware())]
    command += ["-display", "none", "-monitor", "none", "-nic", "none", "-serial", "chardev:uart"]
    command += ["-icount", "shift=0"] if count_instructions else []
    with ExitStack() as stack:
        backing = stack.enter_context(tempfile.NamedTemporaryFile())
        backing.truncate(_PSRAM_BYTES)
        psram = stack.enter_context(mmap.mmap(backing.fileno(), _PSRAM_BYTES))
        command += ["-M", f"{MACHINE},memory-backend=psram", "-object"]
        command += [f"memory-backend-file,id=psram,size=16M,share=on,mem-path={backing.name}"]

        # Bound here and handed over, so that no other process can take the port in between.
        with socket.create_server(("127.0.0.1", 0)) as listener:
            port = f"socket://127.0.0.1:{listener.getsockname()[1]}"
            uart = "pty" if pty else f"socket,fd={listener.fileno()},server=on,wait=off,nodelay=on"
            process = subprocess.Popen(
                [*command, "-chardev", f"{uart},id=uart"],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                pass_fds=[] if pty else [listener.fileno()],
            )
        stack.enter_context(process)
        stack.callback(process.kill)
        if pty:
            port = _terminal_of(process)
            # QEMU takes up to a second to notice each opening, unless someone keeps it open.
            keeper = os.open(port, os.O_RDWR | os.O_NOCTTY)
            stack.callback(os.close, keeper)
            tty.setraw(keeper)
        board = Emulator(port, psram)
        with board.raw_repl() as console:
            console.write(b"\x02")
            console.read_until(b">>> ")
        yield board


def _terminal_of(process: "subprocess.Popen[bytes]") -> str:
    assert process.stdout is not None
    line = b""
    for line in process.stdout:
        if found := re.search(rb"redirected to (\S+)", line):
            return found[1].decode()
    raise WzcamError(f"QEMU did not start: {line.decode(errors='replace').strip()}")
