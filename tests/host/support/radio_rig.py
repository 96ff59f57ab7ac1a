"""A camera that leads and a real session, in virtual time, on a radio that is deaf while asleep."""

import math
from dataclasses import replace

from protocol_fixtures import PlainDecoder

from wzcam.codec.effort import Effort
from wzcam.modes.privacy.encoder import PrivateBoard
from wzcam.modes.viewing import Viewing
from wzcam.server.session import Session
from wzcam.transport.link.faulty import Faults, FaultyChannel
from wzcam.transport.link.seal import CameraSeal, HostSeal, leave_room
from wzcam.transport.link.sealed_link import SealedEnd
from wzcam.transport.protocol.stats import Stats
from wzcam_target import Encoder

_TICK_S = 0.05  # at which firmware polls while its radio is on


class Rig:
    """`picture` is given a frame's number. A frame that the camera is not ready for is dropped."""

    def __init__(self, settings, picture, faults=None, key=None, privacy=None, seed=0, echo=False):
        self.settings = leave_room(settings) if key else settings
        self.picture, self.key, self.privacy, self.echo = picture, key, privacy, echo
        self.now, self.number, self.address = 0.0, 0, 0
        self.up, self.down = (FaultyChannel(faults or Faults(), f"{seed}{way}") for way in "ud")
        self.sent_up, self.sent_down, self.unheard = [], [], []  # each a time and a packet
        self.shown, self.delays, self.taken_at, self.dropped = [], {}, {}, []
        self.wakes, self.awake_s, self.passes = 0, 0.0, lambda packet: True
        self._awake, self._frame_at = False, None
        self.start_host()
        self.start_camera()

    def start_host(self):
        viewing = Viewing(privacy_key=self.privacy and self.privacy.key)
        self.session = Session(PlainDecoder, viewing=viewing)
        self.session.host.effort = Effort.FAST  # block means are no pictures to refine
        self.host_seal = self.key and HostSeal(self.key)
        self._host = self.key and SealedEnd(self.host_seal, self.session.stats, self._send_down)

    def start_camera(self, state=None):
        """Boot it at a new address, with nothing but `state`."""
        self.address += 1
        self.encoder = self.board = Encoder(self.settings)
        resumed = state is not None and self.encoder.resume(state, self.ms)
        assert resumed == (state is not None)
        if self.privacy:
            self.board = PrivateBoard(self.encoder, self.settings, self.privacy, resumed=resumed)
        self.camera_stats = Stats()
        self._camera = self.key and SealedEnd(
            CameraSeal(self.key), self.camera_stats, self._send_up
        )

    @property
    def ms(self):
        return round(1000 * self.now)

    def play(self, frames):
        """Offer that many frames at the nominal rate, from when the camera first wants one."""
        if self._frame_at is None:
            self.run(lambda: self.board.wants_frame)
        self._frame_at = max(self._frame_at or 0.0, self.now)
        for _ in range(frames):
            self.wait(self._frame_at - self.now)
            if self.board.wants_frame:
                self.board.submit(self.picture(self.number).tobytes(), self.number, self.ms)
                self.taken_at[self.number] = self.now
                self._poll()
            else:
                self.dropped.append(self.number)
            self.number += 1
            self._frame_at += self.settings.rate[1] / self.settings.rate[0]

    def wait(self, seconds):
        until = self.now + seconds
        while self.now < until:
            self._step(until)

    def run(self, until, seconds=60):
        limit = self.now + seconds
        while not until():
            assert self.now < limit, "the camera is stuck"
            self._step(limit)

    def finish(self):
        self.board.end(self.number)
        self.run(lambda: self.session.streams_ended or self.board.finished)

    def to_host(self, packet, sender):
        if packet := self._host.open(packet, sender) if self._host else packet:
            self.session.receive(packet, self.now, sender)

    def to_camera(self, packet):
        if packet := self._camera.open(packet) if self._camera else packet:
            self.board.receive(packet, self.ms)

    def _send_up(self, packet, _=None):
        self.sent_up.append((self.now, packet))
        self._set_radio(True)
        if self.passes(packet):
            self.up.send(self.address.to_bytes(2) + packet, self.now)
        if self.echo:
            self.down.send(self.address.to_bytes(2) + packet, self.now)

    def _send_down(self, packet, peer):
        self.sent_down.append((self.now, packet))
        self.down.send(peer.to_bytes(2) + packet, self.now)
        if self.echo:
            self.up.send(peer.to_bytes(2) + packet, self.now)

    def _set_radio(self, awake):
        self.wakes += awake and not self._awake
        self._awake = awake

    def _poll(self):
        while packet := self.board.poll(self.ms):
            self._camera.send(packet) if self._camera else self._send_up(packet)
        sleep_ms = self.board.sleep_ms(self.ms)
        self._set_radio(not sleep_ms)
        return self.now + (sleep_ms / 1000 or _TICK_S)

    def _step(self, until):
        session = self.session
        soonest = min(self._poll(), self.up.next_arrival, self.down.next_arrival, session.wake_at)
        passed = max(min(soonest, until) - self.now, 1e-5)
        self.now += passed
        self.awake_s += passed * self._awake
        if (packet := self.down.receive(self.now)) is not None:
            if self._awake and int.from_bytes(packet[:2]) == self.address:
                self.to_camera(packet[2:])
            else:
                self.unheard.append((self.now, packet[2:]))
        if (packet := self.up.receive(self.now)) is not None:
            self.to_host(packet[2:], int.from_bytes(packet[:2]))
        else:
            session.tick(self.now)
        for packet in session.transmit(self.now):
            (self._host.send if self._host else self._send_down)(packet, session.peer)
        for frame in session.frames():
            self.shown.append(replace(frame, stats=None))
            self.delays[frame.number] = self.now - self.taken_at.get(frame.number, math.inf)
        self._poll()
