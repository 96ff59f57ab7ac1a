"""A camera that leads and the real host, in virtual time, on a link that tests can meddle with."""

import itertools
import math
import random
from dataclasses import replace
from functools import cache, partial
from types import SimpleNamespace

import numpy as np

from wzcam.codec import kernels
from wzcam.codec.decoder import Decoder
from wzcam.server.session import Session
from wzcam.transport.link.faulty import Faults, FaultyChannel
from wzcam.transport.live import stream
from wzcam_target import Encoder, Settings

LIVE = Settings(64, 48, qp=30, overlap=True, ring=20_000)
SLEEPY = replace(LIVE, latency_ms=1000, ring=40_000)
TICK_S = 0.01  # how often the camera's loop comes round while its radio is on


@cache
def _texture():
    rough = np.random.default_rng(1).integers(30, 220, (40, 40)).repeat(4, 0).repeat(4, 1)
    return sum(np.roll(rough, shift, (0, 1)) for shift in np.ndindex(3, 3)) // 9


def panning(number):
    """Every block moves, and a corner says which frame this is."""
    picture = np.roll(_texture(), -number, 1)[:48, :64].astype(np.uint8)
    picture[:8, :8] = 20 + 37 * number % 200
    return picture


def still(number):
    return panning(0)


class Rig:
    """The camera is deaf while it says that its radio may be off, as a real one would be."""

    def __init__(self, settings=LIVE, faults=None, scene=panning, seed=0, **host):
        self.settings, self.scene, self.now = settings, scene, 0.0
        self.camera, self.address = Encoder(settings), "first"
        self.up, self.down = (FaultyChannel(faults or Faults(), f"{seed} {way}") for way in "ud")
        self.sent, self.replies = [], []  # (time, packet)
        self.frames, self.shown_at = [], {}
        self.captured, self.last_frame = 0, math.inf
        self.host_is_away = False
        self.on_reply = lambda packet: [packet]
        self.listening_s = 0.0
        self._tokens, self._host, self._origin = random.Random(seed), host, None
        kernels.set_threads(1)  # the pictures are too small to share out
        self.restart_host()

    @property
    def now_ms(self):
        return round(1000 * self.now)

    @property
    def stats(self):
        return self.session.stats

    def restart_host(self):
        self.session = Session(
            self._host.get("make_decoder", Decoder), controls=self._host.get("controls")
        )
        self.session.host.new_token = partial(self._tokens.getrandbits, 32)

    def slow_the_decoder(self, monkeypatch, step_s):
        """Have each step of a sleeping camera's decoder take this long, as in its own thread."""
        clock = SimpleNamespace(monotonic=itertools.count(0, step_s).__next__)

        def submit(step, *arguments):
            result, done_at = step(*arguments), self.now + step_s
            return SimpleNamespace(done=lambda: self.now >= done_at, result=lambda: result)

        thread = SimpleNamespace(submit=submit, shutdown=lambda: None)
        self.session.host.real_time = True
        monkeypatch.setattr(stream, "time", clock)
        monkeypatch.setattr(stream, "ThreadPoolExecutor", lambda *_: thread)
        return self

    def resume(self, state, address):
        """Lose the camera's RAM, and say whether it took the state."""
        self.camera, self.address = Encoder(self.settings), address
        return self.camera.resume(state, self.now_ms)

    def run(self, seconds):
        until = self.now + seconds
        while self.now < until and not self.camera.finished:
            self._capture()
            while (packet := self.camera.poll(self.now_ms)) is not None:
                self.sent.append((self.now, packet))
                self.up.send(packet, self.now)
            self.serve()
            sleep_s = self.camera.sleep_ms(self.now_ms) / 1000
            while (packet := self.down.receive(self.now)) is not None:
                if not self.camera.sleep_ms(self.now_ms):
                    self.camera.receive(packet, self.now_ms)
                    sleep_s = None
            if sleep_s is not None:
                times = self.up.next_arrival, self.down.next_arrival, self._due(self.captured)
                host_at = math.inf if self.host_is_away else self.session.wake_at
                later = min(*times, host_at, until, self.now + (sleep_s or TICK_S))
                self.listening_s += 0 if sleep_s else later - self.now
                self.now = max(later, self.now + 1e-6)
        return self

    def finish(self, more_frames=0, seconds=60):
        self.last_frame = self.captured + more_frames
        self.run(seconds)
        assert self.camera.finished
        return self

    def wakes(self):
        """Return the times of the first and last packet of each run of them."""
        runs = []
        for at, _ in self.sent:
            if not runs or at - runs[-1][1] > 0.1:
                runs.append([at, at])
            runs[-1][1] = at
        return runs

    def check_pictures(self):
        """Every frame that is not marked as concealed is the one that was captured."""
        true = [frame for frame in self.frames if not frame.concealed]
        assert true
        for frame in true:
            error = frame.planes[0].astype(float) - self.scene(frame.number)
            worst = np.sqrt((error**2).reshape(6, 8, 8, 8).mean((1, 3))).max()
            assert worst < 0.6 * 2 ** (
                (frame.verified[0][0].steering.qp_changed if frame.verified else 33) / 6
            ), frame.number
        return len(true)

    def check_whole(self):
        assert [frame.number for frame in self.frames] == list(range(self.captured))
        assert self.check_pictures() == self.captured
        assert self.stats.key_frames == 1

    def _due(self, number):
        frames, seconds = self.settings.rate
        if self._origin is None or number > self.last_frame:
            return math.inf
        return self._origin + number * seconds / frames

    def _capture(self):
        if self._origin is None and self.camera.wants_frame:
            self._origin = self.now
        if self.now < self._due(self.captured):
            return
        if self.captured == self.last_frame:
            self.camera.end(self.captured)
            self.last_frame -= 1
            return
        if self.camera.wants_frame:
            self.camera.submit(self.scene(self.captured).tobytes(), self.captured, self.now_ms)
        self.captured += 1

    def serve(self):
        """Let the host do all that is due."""
        session = self.session
        while True:
            packet = self.up.receive(self.now)
            if packet is None and (self.host_is_away or session.wake_at > self.now):
                return
            if self.host_is_away:
                continue
            if packet is None:
                session.tick(self.now)
            else:
                session.receive(packet, self.now, self.address)
            for reply in session.transmit(self.now):
                self.replies.append((self.now, reply))
                for each in self.on_reply(reply) if session.peer == self.address else ():
                    self.down.send(each, self.now)
            for frame in session.frames():
                self.frames.append(frame)
                self.shown_at[frame.number] = self.now
