"""A hub in a process of its own, and cameras in threads."""

import json
import shutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from functools import cache
from http.client import HTTPConnection
from itertools import cycle
from urllib.parse import urlsplit

import pytest

import wzcam

TIMEOUT_S = 90
SIZE = (64, 48)


@cache
def scene(size=SIZE, frames=12):
    with wzcam.open_source("scene", size=size, frames=frames) as source:
        return list(source)


def wait_for(condition):
    deadline = time.monotonic() + TIMEOUT_S
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return result


def probe(path):
    """The codec and the number of frames, as FFmpeg's own command finds them."""
    if not shutil.which("ffprobe"):
        pytest.skip("needs ffprobe")
    command = ["ffprobe", "-v", "error", "-count_frames", "-show_streams", "-of", "json", path]
    (stream,) = json.loads(subprocess.check_output(command))["streams"]
    return stream["codec_name"], int(stream["nb_read_frames"])


class PowerCut(Exception):
    pass


class Film:
    """A camera that runs until it is told to end its stream, or to vanish."""

    def __init__(self, link, name, size=SIZE, rate=10, **options):
        self._ending = self._cut = False
        self._thread = threading.Thread(
            target=self._play, args=(link, size, {"name": name, "rate": rate, **options})
        )
        self._thread.daemon = True
        self._thread.start()

    def _frames(self, size):
        for planes in cycle(scene(size) + scene(size)[-2:0:-1]):
            if self._ending:
                return
            yield planes

    def _check_power(self, report):
        if self._cut:
            raise PowerCut

    def _play(self, link, size, options):
        with suppress(PowerCut, wzcam.WzcamError):
            wzcam.send(self._frames(size), link, on_progress=self._check_power, **options)

    def end(self, wait=True):
        self._ending = True
        self._thread.join(TIMEOUT_S if wait else 0)

    def vanish(self):
        self._cut = True
        self._thread.join(TIMEOUT_S)


class Rig:
    def __init__(self, folder, *arguments, links=("udp://127.0.0.1:0",), token=None, env=None):
        self._log = folder / f"hub-{time.monotonic_ns()}.log"
        self._films = []
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}
        command = [sys.executable, "-m", "wzcam", "receive", *links, "--http", "0", "--json"]
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                [*command, *map(str, arguments)], stdout=subprocess.PIPE, stderr=log, env=env
            )
        lines = []
        while not lines or lines[-1].startswith("listening on "):
            lines.append(self.process.stdout.readline().decode())
        assert lines[-1].startswith("the page is at "), self.log
        self.link, self.page = lines[0].split()[-1], lines[-1].split()[-1]
        self.port = urlsplit(self.page).port

    @property
    def log(self):
        return self._log.read_text()

    def film(self, name, **options):
        self._films.append(Film(self.link, name, **options))
        return self._films[-1]

    def request(self, path, method="GET", body=None, headers=None):
        """Return the status, the headers and the body."""
        connection = HTTPConnection("127.0.0.1", self.port, timeout=TIMEOUT_S)
        try:
            connection.request(method, path, body, self._headers if headers is None else headers)
            response = connection.getresponse()
            return response.status, response.headers, response.read()
        finally:
            connection.close()

    def steer(self, camera_id, body, headers=None):
        headers = {"Content-Type": "application/json", **self._headers, **(headers or {})}
        text = body if isinstance(body, str) else json.dumps(body)
        return self.request(f"/api/cameras/{camera_id}/controls", "PATCH", text, headers)[0]

    def cameras(self):
        return {c["id"]: c for c in json.loads(self.request("/api/cameras")[2])["cameras"]}

    def total(self, camera_id, name="frames"):
        return self.cameras().get(camera_id, {"totals": {}})["totals"].get(name, 0)

    def await_frames(self, camera_id, count=3):
        """Wait until it has decoded so many more."""
        goal = self.total(camera_id) + count
        wait_for(lambda: self.total(camera_id) >= goal)
        return self.cameras()[camera_id]

    def finish(self, number=signal.SIGTERM, status=0):
        """Return the summaries, by id."""
        if number:
            self.process.send_signal(number)
        output, _ = self.process.communicate(timeout=TIMEOUT_S)
        assert self.process.returncode == status and "Traceback" not in self.log, self.log
        return {camera["name"]: camera for camera in json.loads(output)["cameras"]}

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        for film in self._films:
            film.end(wait=False)
        with self.process:
            self.process.terminate()
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(10)
            self.process.kill()
        assert "Traceback" not in self.log and "Warning:" not in self.log, self.log
