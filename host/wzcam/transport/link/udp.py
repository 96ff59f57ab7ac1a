"""One packet a datagram."""

import contextlib
import errno
import ipaddress
import socket
from collections.abc import Hashable
from urllib.parse import urlsplit

from wzcam.errors import WzcamError
from wzcam.transport.protocol.stats import Stats

_READ_BYTES = 2048  # over any MTU, so that a datagram cut to this is still seen to be too long
_BUFFER_BYTES = 1 << 20  # room for what piles up while a frame is being decoded


def _host_and_port(url: str, listen: bool) -> tuple[str, int]:
    with contextlib.suppress(ValueError):
        parts = urlsplit(url)
        extras = parts.path.strip("/") or parts.query or parts.fragment or "@" in parts.netloc
        if parts.hostname and parts.port is not None and (parts.port or listen) and not extras:
            return parts.hostname, parts.port
    raise WzcamError(
        f"bad link '{url}': write udp://HOST:PORT with a port up to 65535, "
        "such as udp://127.0.0.1:5600 or udp://[::1]:5600"
    )


class UdpLink:
    """A host's socket, which hears anyone, or a camera's, which hears only its host."""

    def __init__(
        self, url: str, *, listen: bool, loopback_only: bool = False, stats: Stats | None = None
    ) -> None:
        self._stats = stats or Stats()
        host, port = _host_and_port(url, listen)
        try:
            found = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)
        except (OSError, ValueError) as error:
            raise WzcamError(f"cannot find the address of '{host}' in {url}") from error
        # Boards mostly speak IPv4, and both ends must make the same choice for a name.
        family, _, _, _, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        if loopback_only and not ipaddress.ip_address(address[0]).is_loopback:
            raise WzcamError(
                f"anyone who can reach {url} could watch or forge the video: "
                "give --key-file (see 'wzcam keygen'), or --insecure to accept that"
            )
        with contextlib.ExitStack() as on_failure:
            try:
                self._socket = on_failure.enter_context(socket.socket(family, socket.SOCK_DGRAM))
                (self._socket.bind if listen else self._socket.connect)(address)
            except OSError as error:
                in_use = error.errno == errno.EADDRINUSE
                cause = "the port is in use" if in_use else error.strerror
                action = "listen on" if listen else "reach"
                raise WzcamError(f"cannot {action} {url}: {cause}") from error
            on_failure.pop_all()
        with contextlib.suppress(OSError):  # some systems allow no buffer this large
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
        if listen:
            port = self._socket.getsockname()[1]
        self.name = f"udp://[{host}]:{port}" if ":" in host else f"udp://{host}:{port}"

    def send(self, packet: bytes, peer: Hashable = None) -> None:
        try:
            if isinstance(peer, tuple):
                self._socket.sendto(packet, peer)
            else:
                self._socket.send(packet)
        except OSError:  # an absent peer, a full queue or a network that is down: a lost packet
            self._stats.unsent += 1

    def receive(self, timeout_s: float) -> tuple[bytes, Hashable] | None:
        self._socket.settimeout(max(timeout_s, 0.0))
        try:
            return self._socket.recvfrom(_READ_BYTES)
        except OSError:  # a time-out, or word that an earlier packet found nobody listening
            return None

    def fileno(self) -> int:
        return self._socket.fileno()

    def close(self) -> None:
        self._socket.close()
