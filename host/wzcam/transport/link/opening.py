"""From the spelling of a link to an open one."""

from collections.abc import Callable
from contextlib import ExitStack

from wzcam.errors import WzcamError
from wzcam.transport.link import Link
from wzcam.transport.link.seal import CameraSeal, HostSeal, Seal
from wzcam.transport.link.sealed_link import SealedLink
from wzcam.transport.link.serial_port import SerialLink
from wzcam.transport.link.two_links import JoiningLink, PartingLink
from wzcam.transport.link.udp import UdpLink
from wzcam.transport.protocol.stats import Stats


def open_link(
    spelling: str,
    *,
    listen: bool,
    stats: Stats,
    on_log: Callable[[str], None] | None = None,
    key: bytes | None = None,
    insecure: bool = False,
) -> Link:
    """Open `udp://HOST:PORT`, a serial port or a pyserial URL; `listen` is for the host's end.

    With `key`, every packet is sealed. Without one, listening beyond loopback needs `insecure`.
    A link adds to `stats` only what its user cannot see: framing, seals, damage and log lines.
    """
    seal: Seal | None = None
    if key is not None:
        seal = HostSeal(key, on_log) if listen else CameraSeal(key)
    link: Link
    if spelling.lower().startswith("udp:"):
        loopback_only = listen and not (seal or insecure)
        link = UdpLink(spelling, listen=listen, loopback_only=loopback_only, stats=stats)
    else:
        link = SerialLink(spelling, stats, on_log)
    return SealedLink(link, seal, stats, listen=listen) if seal else link


def open_parting(
    spellings: tuple[str, str],
    link_of: Callable[[bytes], int | None],
    *,
    stats: Stats,
    key: bytes | None = None,
) -> Link:
    """Open a one-way camera's two links. Each has a seal of its own."""
    own = Stats(), Stats()
    links = _open_both(
        spellings, lambda n: open_link(spellings[n], listen=False, stats=own[n], key=key)
    )
    return PartingLink(list(zip(links, own, strict=True)), stats, link_of)


def open_joining(
    spellings: tuple[str, str],
    *,
    stats: Stats,
    on_log: Callable[[str], None] | None = None,
    key: bytes | None = None,
    insecure: bool = False,
) -> Link:
    """Listen on two links as on one."""

    def listen_on(number: int) -> Link:
        return open_link(
            spellings[number], listen=True, stats=stats, on_log=on_log, key=key, insecure=insecure
        )

    return JoiningLink(_open_both(spellings, listen_on))


def _open_both(spellings: tuple[str, str], open_one: Callable[[int], Link]) -> list[Link]:
    if spellings[0] == spellings[1] and not spellings[0].endswith(":0"):
        raise WzcamError(f"the second link must differ from the first, {spellings[0]}")
    with ExitStack() as on_failure:
        first = open_one(0)
        on_failure.callback(first.close)
        second = open_one(1)
        on_failure.pop_all()
    return [first, second]
