"""Network cameras as inputs, played by small servers on the loopback interface."""

import base64
import hashlib
import http.server
import socket
import threading
import traceback
from contextlib import contextmanager, suppress
from urllib.request import parse_http_list, parse_keqv_list

import pytest
from video_files import jpeg, numbers_of, read

from wzcam.errors import WzcamError
from wzcam.media.video import open_source
from wzcam.media.video.readers import network

MULTIPART = "multipart/x-mixed-replace;boundary=cut"
PART = b"--cut\r\nContent-Type: image/jpeg\r\n\r\n%b\r\n"
THREE = b"".join(PART % jpeg(n) for n in (1, 2, 3))


@contextmanager
def camera(body, kind=MULTIPART, headers=(), login=None, stalls=False):
    """`login` is a challenge, and a test of the answer to it."""
    finished = threading.Event()

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            if login and not login[1](self.headers.get("Authorization", "")):
                self.send_response(401)
                self.send_header("WWW-Authenticate", login[0])
                self.end_headers()
                return
            self.send_response(200)
            for header in (("Content-Type", kind), *headers):
                self.send_header(*header)
            self.end_headers()
            with suppress(ConnectionError):
                self.wfile.write(body)
            if stalls:
                finished.wait()

        def log_message(self, *words):
            pass

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield f"127.0.0.1:{server.server_port}"
        finally:
            finished.set()
            server.shutdown()


@pytest.mark.parametrize(
    ("kind", "part"),
    [
        (MULTIPART, PART),
        ('multipart/x-mixed-replace; boundary="--a b"', b"--a b\nContent-type: image/jpeg\n\n%b"),
        ("multipart/x-mixed-replace", b"Content-Length: 7\r\n\r\n%b\r\n--other\r\n"),
        ("video/x-motion-jpeg", b"%b"),
    ],
)
def test_mjpeg_with_any_boundaries(caplog, kind, part):
    with (
        camera(b"".join(part % jpeg(n) for n in (1, 2, 3)), kind) as host,
        open_source(f"http://{host}/stream") as source,
    ):
        assert source.live and numbers_of(source) == [1, 2, 3]
    assert "--fps" in caplog.text and "ended the stream after 3 frames" in caplog.text


def test_chunks_and_a_bad_picture(caplog):
    parts = [PART % jpeg(1), PART % jpeg(2)[:-400], PART % jpeg(3)]
    body = b"".join(b"%x\r\n%b\r\n" % (len(part), part) for part in parts)
    with camera(body, headers=[("Transfer-Encoding", "chunked")]) as host:
        assert numbers_of(read(f"http://{host}/")[1]) == [1, 3]
    assert "frame 2 is damaged" in caplog.text


def test_a_snapshot_is_a_still():
    with camera(jpeg(4), "image/jpeg") as host, open_source(f"http://{host}/") as source:
        assert not source.live and numbers_of(source) == [4]


def is_basic(answer):
    return answer == "Basic " + base64.b64encode(b"door:hunter/2").decode()


def is_digest(answer):
    def md5(text):
        return hashlib.md5(text.encode()).hexdigest()

    said = parse_keqv_list(parse_http_list(answer.removeprefix("Digest ")))
    wanted = md5(f"{md5('door:cam:hunter/2')}:77:{md5('GET:' + said.get('uri', ''))}")
    return said.get("response") == wanted


def failure(address):
    with pytest.raises(WzcamError) as caught:
        read(address)
    assert "hunter" not in "".join(traceback.format_exception(caught.value, limit=0))
    return str(caught.value)


@pytest.mark.parametrize(
    "login",
    [
        ('Basic realm="cam"', is_basic),
        ("Basic", is_basic),
        ('Digest realm="cam", nonce="77"', is_digest),
    ],
)
def test_passwords_are_used_and_never_shown(caplog, login):
    with camera(THREE, login=login) as host:
        with open_source(f"http://door:hunter%2F2@{host}/video?pwd=hunter") as source:
            assert (source.name, numbers_of(source)) == (f"http://{host}/video", [1, 2, 3])
        assert "user and password" in failure(f"http://door:hunter3@{host}/a&password=hunter")
        assert "%2F" in failure(f"http://door:hunter/2@{host}/")
    assert "hunter" not in caplog.text


@pytest.mark.parametrize(("stalls", "cause"), [(True, "timed out"), (False, "cut off in frame 4")])
def test_a_stream_that_stalls_or_drops_keeps_its_frames(monkeypatch, stalls, cause):
    monkeypatch.setattr(network, "STALL_S", 1.0)
    with camera(THREE + (PART % jpeg(4))[:-400], stalls=stalls) as host:
        source = open_source(f"http://{host}/")
        assert numbers_of(next(source.frames) for _ in range(3)) == [1, 2, 3]
        with source, pytest.raises(WzcamError, match=cause):
            next(source.frames)


def test_a_web_page_is_not_a_stream():
    with camera(b"<html>", "text/html") as host:
        assert "text/html, not MJPEG" in failure(f"http://{host}/")


@pytest.mark.parametrize("scheme", ["http", "rtsp"])
def test_a_camera_that_is_off_or_silent(monkeypatch, scheme):
    monkeypatch.setattr(network, "STALL_S", 0.3)
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        address = f"{scheme}://door:hunter2@127.0.0.1:{port.getsockname()[1]}/"
        assert "refused" in failure(address)
        port.listen()
        assert "timed out" in failure(address)
