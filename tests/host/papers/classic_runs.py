"""Classic cameras that lose chosen key frames, and a link that a test can step and break."""

import numpy as np

from wzcam import VideoFormat
from wzcam.camera import simulation
from wzcam.camera.description import settings_for
from wzcam.papers.classic.codewords import Kind
from wzcam.papers.classic.encoder import ClassicCamera
from wzcam.papers.classic.queries import read_queries
from wzcam.server.session import Session

VIDEO = VideoFormat(48, 32, colour=False)


def panning(count, video=VIDEO):
    """Return a pattern that moves two samples a frame. It is made of integers alone."""

    def plane(number, shape):
        y, x = np.indices(shape)
        x = x + 2 * number
        return (40 + 7 * abs((x + y // 2) % 22 - 11) + 9 * abs((y - x // 3) % 18 - 9)).astype("u1")

    return [tuple(plane(number, shape) for shape in video.shapes) for number in range(count)]


class LosingCamera(ClassicCamera):
    """The first packet of each key frame whose number is in `lost` goes astray."""

    def __init__(self, settings, profile, lost=()):
        super().__init__(settings, profile)
        self._lost = set(lost)

    def receive(self, packet, now_ms):
        super().receive(packet, now_ms)
        for query in read_queries(packet[1:]) if packet[0] < 0x80 else ():
            kind, place, _ = query.item
            if kind == Kind.KEY and (number := self._last.keys[place].stamp.number) in self._lost:
                self._lost.remove(number)
                self._replies.pop()


def losing(source, profile, lost, record=None, video=VIDEO, **options):
    settings = settings_for(video, **options)
    camera = LosingCamera(settings, profile, lost)
    run = simulation.simulate(
        map(video.pack, source), settings, host=simulation.HostSetup(record=record), board=camera
    )
    return [frame for _, frame in run]


class Pair:
    """A camera and a host, either of which can be replaced. Packets take no time."""

    def __init__(self, profile, recorder):
        self.frames, self.now, self.passes = [], 0.0, lambda packet: True
        self._profile, self._recorder = profile, recorder
        self.start_host()

    def start_host(self):
        self.host = Session(None)

    def start_camera(self, count, first_number=0, first_ms=0, lost=()):
        self.camera = LosingCamera(settings_for(VIDEO), self._profile, lost)
        self._first_ms, self._total = first_ms, first_number + count
        self._pictures = enumerate(panning(count), first_number)

    def run(self, frames=None):
        """Go on until that many frames are out in all, or else until the camera has finished."""
        while not self.camera.finished and (frames is None or len(self.frames) < frames):
            assert self.now < 60
            self._step()

    def _step(self):
        camera, host = self.camera, self.host
        now_ms = (self._first_ms + int(1000 * self.now)) % 2**32
        while camera.wants_frame:
            if (picture := next(self._pictures, None)) is None:
                camera.end(self._total)
            else:
                camera.submit(VIDEO.pack(picture[1]), picture[0], now_ms)
        for packet in filter(self.passes, iter(lambda: camera.poll(now_ms), None)):
            host.receive(packet, self.now)
        for packet in host.transmit(self.now):
            camera.receive(packet, now_ms)
        for frame in host.frames():
            self._recorder.write(frame)
            self.frames.append(frame)
        self.now += 0.01
        host.tick(self.now)


def assert_replayed(played, frames):
    played = list(played)
    assert [(f.number, f.concealed) for f in played] == [(f.number, f.concealed) for f in frames]
    for frame, other in zip(played, frames, strict=True):
        assert all(map(np.array_equal, frame.planes, other.planes))
