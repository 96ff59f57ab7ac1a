"""Workers as Ray actors, on any machine of a cluster.

Ray places, starts and kills them. Packets go over a TCP connection straight to the actor, since a
frame takes several round trips and a Ray call costs far more than a packet does.
"""

import logging
import os
import secrets
import socket
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from wzcam.errors import WzcamError

_START_S = 60.0
_CONNECT_S = 10.0
_SECRET_BYTES = 32
_CPUS = 0.25  # that Ray sets aside for each camera


def _import_ray() -> Any:
    os.environ.setdefault("RAY_USAGE_STATS_ENABLED", "0")
    try:
        import ray
    except ImportError as error:
        raise WzcamError("--ray needs the ray extra: pip install 'wzcam[ray]'") from error
    return ray


class CameraActor:
    """Serves one stream, to the first caller that shows its secret."""

    def __init__(self) -> None:
        from wzcam.server.hub.worker import warm_up

        warm_up()
        self._host: str = _import_ray().util.get_node_ip_address()
        family = socket.AF_INET6 if ":" in self._host else socket.AF_INET
        self._listener = socket.create_server((self._host, 0), family=family)
        self._secret = secrets.token_bytes(_SECRET_BYTES)

    def whereabouts(self) -> tuple[tuple[str, int], bytes, int, str]:
        node = _import_ray().get_runtime_context().get_node_id()
        address = self._host, self._listener.getsockname()[1]
        return address, self._secret, os.getpid(), f"{self._host}, node {node[:8]}"

    def serve(self) -> None:
        from wzcam.server.hub.worker import serve

        with self._listener:
            connection = self._accept()
        serve(connection)

    def _accept(self) -> socket.socket:
        self._listener.settimeout(_START_S)
        while True:
            connection, _ = self._listener.accept()
            connection.settimeout(_CONNECT_S)
            with suppress(OSError), connection.makefile("rb", buffering=0) as file:
                shown = b"".join(file.read(1) or b"" for _ in range(_SECRET_BYTES))
                if secrets.compare_digest(shown, self._secret):
                    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    return connection
            connection.close()


@dataclass(frozen=True)
class _Actor:
    connection: socket.socket
    pid: int
    place: str
    handle: Any

    def release(self) -> None:
        self.connection.close()
        _import_ray().kill(self.handle)


class RayPool:
    def __init__(self, address: str) -> None:
        self._ray = _import_ray()
        self._address = address
        self._closing = False

    def prepare(self) -> None:
        ray = self._ray
        if self._address != "auto":
            self._check_address()
        try:
            ray.init(self._address, log_to_driver=False, logging_level=logging.ERROR)
        except (OSError, RuntimeError, ValueError) as error:
            cause = str(error).strip().partition("\n")[0]
            raise WzcamError(f"cannot join the Ray cluster at {self._address}: {cause}") from error
        self._actors = ray.remote(num_cpus=_CPUS, scheduling_strategy="SPREAD")(CameraActor)

    def start(self) -> _Actor:
        ray, handle = self._ray, self._actors.remote()
        try:
            address, secret, pid, place = self._await(handle.whereabouts.remote())
            handle.serve.remote()
            connection = socket.create_connection(address, _CONNECT_S)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            connection.sendall(secret)
        except (OSError, ray.exceptions.RayError) as error:
            ray.kill(handle)
            cause = str(error).strip().rpartition("\n")[2]
            raise WzcamError(f"cannot start a worker on the Ray cluster: {cause}") from error
        return _Actor(connection, pid, place, handle)

    def give_up(self) -> None:
        self._closing = True

    def close(self) -> None:
        self._ray.shutdown()

    def _await(self, reference: Any) -> Any:
        deadline = time.monotonic() + _START_S
        while not self._ray.wait([reference], timeout=0.5)[0]:
            if self._closing or time.monotonic() > deadline:
                raise TimeoutError(f"no node has {_CPUS} CPUs free")
        return self._ray.get(reference)

    def _check_address(self) -> None:
        """Ray itself would keep trying for minutes."""
        host, _, port = self._address.rpartition(":")
        if not host or "/" in host or not port.isdecimal() or int(port) > 65535:
            raise WzcamError(f"--ray takes the head's HOST:PORT or auto, not '{self._address}'")
        try:
            socket.create_connection((host.strip("[]"), int(port)), _CONNECT_S).close()
        except OSError as error:
            cause = error.strerror or error
            raise WzcamError(f"no Ray cluster answers at {self._address}: {cause}") from error
