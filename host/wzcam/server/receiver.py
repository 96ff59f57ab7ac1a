"""The host's loop: a link on one side, decoded frames on the other."""

import os
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack, closing

from wzcam.codec.concealment import DEFAULT
from wzcam.modes.one_way import kernels as one_way_kernels
from wzcam.modes.viewing import Viewing
from wzcam.recording.recorder import Recorder
from wzcam.server.sessions import HostSession
from wzcam.transport.link.opening import open_joining, open_link
from wzcam.transport.link.seal import is_announcement
from wzcam.transport.protocol import kernels
from wzcam.transport.protocol.session import SILENCE_S
from wzcam.transport.protocol.stats import Stats
from wzcam.transport.protocol.types import Controls, DecodedFrame, DecoderFactory

_LONGEST_WAIT_S = 0.5  # on Windows, Ctrl-C does not interrupt a wait
_BACKLOG = 256  # packets read before a time-out is looked at, so that a flood cannot put it off


def load_decoder() -> DecoderFactory:
    """Return the standard decoder, ready to run at full speed."""
    from wzcam.codec.decoder import Decoder, warm_up

    warm_up()
    return Decoder


def receive(
    link: str,
    *,
    second_link: str | None = None,
    once: bool = False,
    record: str | os.PathLike[str] | None = None,
    key: bytes | None = None,
    insecure: bool = False,
    controls: Controls | None = None,
    conceal: str = DEFAULT,
    privacy_key: bytes | None = None,
    layers: Sequence[str] | None = None,
    on_listening: Callable[[str], None] | None = None,
    on_log: Callable[[str], None] | None = None,
    silence_s: float = SILENCE_S,
    make_decoder: DecoderFactory | None = None,
) -> Generator[DecodedFrame, None, None]:
    """Yield one frame for each that the camera on `link` captures.

    With `once`, stop when a stream ends or has been silent for `silence_s`; otherwise wait for the
    next camera, whose size may differ. `on_listening` gets the link's name when all is ready.
    `on_log` gets a board's log lines and the reason why a camera is refused, safe to print.
    Frames are appended to the recording `record`. With `key`, only cameras that have it are heard;
    without one, listening beyond loopback needs `insecure`. `controls` steer the camera.
    `conceal` names the method that hides one-way losses, `privacy_key` restores hidden regions,
    and `layers` are the only ones to take of a layered stream. `second_link` is the other of a
    camera's two links.
    """
    stats, viewing = (
        Stats(),
        Viewing(conceal, privacy_key, None if layers is None else tuple(layers)),
    )
    with ExitStack() as stack:
        if second_link is None:
            port = open_link(
                link, listen=True, stats=stats, on_log=on_log, key=key, insecure=insecure
            )
        else:
            both = link, second_link
            port = open_joining(both, stats=stats, on_log=on_log, key=key, insecure=insecure)
        stack.enter_context(closing(port))
        kernels.warm_up()
        one_way_kernels.warm_up()
        make_decoder = make_decoder or load_decoder()
        recorder = stack.enter_context(Recorder(record, make_decoder)) if record else None
        session = HostSession(
            recorder.make_decoder if recorder else make_decoder,
            stats,
            silence_s,
            on_log,
            controls,
            viewing,
        )
        if on_listening:
            on_listening(port.name)
        backlog, told_of_key = 0, False
        while True:
            for packet in session.transmit(time.monotonic()):
                port.send(packet, session.peer)
            for frame in session.frames():
                if recorder:
                    recorder.write(frame)
                yield frame
            if once and session.streams_ended:
                return
            # An answer that came while we were busy is not late, so read before judging.
            arrival = port.receive(min(session.wake_at - time.monotonic(), _LONGEST_WAIT_S))
            if arrival:
                if on_log and session.idle and not told_of_key and is_announcement(arrival[0]):
                    on_log("refused a camera: it has a key, and this host has none")
                    told_of_key = True
                session.receive(arrival[0], time.monotonic(), arrival[1])
                backlog += 1
            if not arrival or backlog >= _BACKLOG:
                session.tick(time.monotonic())
                backlog = 0
