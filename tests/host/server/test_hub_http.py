"""The server as its clients see it: ffmpeg, Prometheus' parser, a browser and other sites."""

import base64
import io
import json
import os
import shutil
import socket
import subprocess

import numpy as np
import pytest
from hub_rig import SIZE, TIMEOUT_S, Rig, probe, scene, wait_for
from PIL import Image
from prometheus_client.parser import text_string_to_metric_families
from selenium import webdriver
from selenium.webdriver import Keys

import wzcam
from wzcam.media.metrics import plane_psnr

TOKEN = "a-token-for-tests-only"
MARKUP = '<img src=x>"}'
needs_ffmpeg = pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs ffmpeg")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@pytest.fixture(scope="module")
def hub(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("http"), free_port()
    url = f"rtsp://user:hunter2@127.0.0.1:{port}/pushed"
    (folder / "wzcam.toml").write_text(f'[cameras.pushed]\npush = "{url}"\n')
    with Rig(folder, "--config", folder / "wzcam.toml") as rig:
        rig.rtsp_port = port
        rig.film("lake", qp=24)
        rig.await_frames("lake")
        yield rig


def watch_with_ffmpeg(*source):
    """Return the codec's name, after checking that five frames show the scene."""
    command = ["ffmpeg", "-nostdin", "-analyzeduration", "300000", *source, "-frames:v", "5"]
    command += ["-fps_mode", "passthrough", "-pix_fmt", "yuv420p", "-f", "rawvideo", "-"]
    done = subprocess.run(command, capture_output=True, timeout=TIMEOUT_S, check=True)
    video = wzcam.VideoFormat(*SIZE)
    frames = np.frombuffer(done.stdout, np.uint8).reshape(5, video.frame_bytes)
    for frame in frames:
        assert max(wzcam.psnr(sent, video.split(frame.tobytes())) for sent in scene()) > 29
    assert b"error" not in done.stderr.lower()
    return done.stderr.partition(b"Video: ")[2].split()[0].decode()


@needs_ffmpeg
@pytest.mark.parametrize(("file", "codec"), [("video.mjpg", "mjpeg"), ("video.ts", "h264")])
def test_ffmpeg_plays_the_streams_while_another_viewer_is_stalled(hub, file, codec):
    with socket.socket() as stalled:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        stalled.connect(("127.0.0.1", hub.port))
        stalled.sendall(f"GET /cameras/lake/{file} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        hub.await_frames("lake")
        assert watch_with_ffmpeg("-i", f"{hub.page}cameras/lake/{file}") == codec
    wait_for(lambda: b'wzcam_viewers{camera="lake"} 0' in hub.request("/metrics")[2])


@needs_ffmpeg
def test_push_outlasts_a_server_that_is_away_or_mute(hub):
    film = hub.film("pushed", qp=24)
    wait_for(lambda: "cannot push to rtsp://127.0.0.1:" in hub.log)
    with socket.create_server(("127.0.0.1", hub.rtsp_port)) as mute, mute.accept()[0]:
        hub.await_frames("pushed", 10)
    url = f"rtsp://127.0.0.1:{hub.rtsp_port}/pushed"
    assert watch_with_ffmpeg("-rtsp_flags", "listen", "-i", url) == "h264"
    film.end()
    assert "hunter2" not in hub.log + json.dumps(hub.cameras())


def test_a_snapshot_has_the_right_colours(hub):
    status, headers, body = hub.request("/cameras/lake/snapshot.jpg")
    assert (status, headers["Content-Type"]) == (200, "image/jpeg")
    shown = np.asarray(Image.open(io.BytesIO(body)))
    assert max(plane_psnr(wzcam.to_rgb(sent, False), shown) for sent in scene()) > 27
    assert hub.request("/cameras/absent/snapshot.jpg")[0] == 404
    assert hub.request("/static/..%2Fguard.py")[0] in (403, 404)


def test_metrics_parse_and_count(hub):
    before = hub.total("lake")
    families = list(text_string_to_metric_families(hub.request("/metrics")[2].decode()))
    lake = {s.name: s.value for f in families for s in f.samples if s.labels == {"camera": "lake"}}
    assert before <= lake["wzcam_frames_total"] <= hub.total("lake")
    assert lake["wzcam_camera_up"] == 1 and lake["wzcam_received_bytes_total"] > 500
    efforts = [s for f in families for s in f.samples if s.name == "wzcam_effort"]
    assert sorted(s.value for s in efforts if s.labels["camera"] == "lake") == [0, 0, 1]
    assert lake["wzcam_busy_seconds_total"] > 0


def test_controls_reach_the_camera(hub):
    film = hub.film("steered", qp=10)

    def bytes_a_frame():
        before = hub.await_frames("steered", 2)["totals"]
        after = hub.await_frames("steered", 5)["totals"]
        spent, frames = (after[name] - before[name] for name in ("received_bytes", "frames"))
        return spent / frames

    fine = bytes_a_frame()
    assert hub.steer("steered", {"qp": 45}) == 200
    assert bytes_a_frame() < fine / 4
    film.end()


@pytest.mark.parametrize(
    "body",
    [
        *("{", "[]", '{"qp": 52}', '{"qp": 1.5}', '{"qp": true}', '{"bitrate": NaN}'),
        *('{"zoom": 2}', '{"noise_steering": null}'),
    ],
)
def test_bad_controls_change_nothing(hub, body):
    assert hub.steer("lake", body) == 400
    usual = {"qp": None, "bitrate": None, "frame_rate": None, "noise_steering": True}
    assert hub.cameras()["lake"]["controls"] == usual


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
        {"Host": "rebound.example", "Origin": "http://rebound.example"},
        {"Host": "127.0.0.1.rebound.example"},
    ],
)
def test_other_sites_can_neither_watch_nor_steer(hub, headers):
    assert hub.steer("lake", {"qp": 51}, headers) == 403
    for path in ("/api/cameras", "/api/live", "/cameras/lake/snapshot.jpg", "/metrics"):
        assert hub.request(path, headers=headers)[0] == 403
    assert hub.cameras()["lake"]["controls"]["qp"] is None


def test_a_token_guards_every_address_of_a_hub_that_runs_once(tmp_path):
    (tmp_path / "token").write_text(TOKEN + "\r\n", encoding="utf-16")
    with Rig(
        tmp_path, "--token-file", tmp_path / "token", "--once", "-o", tmp_path / "a.ts"
    ) as hub:
        for path in ("/", "/static/main.js", "/api/cameras", "/api/live", "/metrics", "/absent"):
            assert hub.request(path)[0] == hub.request(f"{path}?token=%E9")[0] == 401
        password = base64.b64encode(f"anyone:{TOKEN}".encode()).decode()
        cookie = hub.request(f"/?token={TOKEN}")[1]["Set-Cookie"]
        assert "HttpOnly" in cookie and TOKEN not in cookie
        crossing = {"Sec-Fetch-Site": "cross-site", "Host": "cameras.example"}
        for proof, from_another_site in [
            ({"Authorization": f"Bearer {TOKEN}"}, 200),
            ({"Authorization": f"Basic {password}"}, 403),
            ({"Cookie": cookie.partition(";")[0]}, 403),
        ]:
            assert hub.request("/metrics", headers=proof)[0] == 200
            assert hub.request("/metrics", headers=proof | crossing)[0] == from_another_site
        assert hub.request("/metrics", headers={"Authorization": "Basic !"})[0] == 401
        wzcam.send(scene(), hub.link, pace=False)
        assert hub.finish(None)["camera"]["frames"] == len(scene())
    assert TOKEN not in hub.log
    assert probe(tmp_path / "a.ts") == ("h264", len(scene()))


@pytest.fixture
def browser():
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and driver):
        pytest.skip("needs chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    for flag in [*flags.split(), "disable-component-update", "disable-sync"]:
        options.add_argument(f"--{flag}")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as opened:
        yield opened


def test_the_page_on_a_phone(hub, browser):
    def ask(expression):
        return browser.execute_script(f"return {expression}")

    def drawn(selector):
        url = ask(f"document.querySelector('{selector}')?.toDataURL()")
        image = url and Image.open(io.BytesIO(base64.b64decode(url.partition(",")[2])))
        return image and np.asarray(image.convert("L")).std() > 3 and url

    phone = {"width": 360, "height": 740, "deviceScaleFactor": 1, "mobile": True}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    browser.get(hub.page)
    film = hub.film(MARKUP)
    first = wait_for(lambda: drawn('[href="#img-src-x"] canvas'))
    wait_for(lambda: drawn('[href="#img-src-x"] canvas') != first)
    assert MARKUP in ask("document.body.innerText") and ask("document.images.length") == 1

    browser.find_element("css selector", '[href="#img-src-x"]').click()
    for view in ("picture", "side-information", "skip-map", "bits"):
        wait_for(lambda view=view: drawn(f"#{view}"))
    wait_for(lambda: ask("document.querySelector('.line').getTotalLength()") > 0)
    assert ask("document.documentElement.scrollWidth") <= phone["width"]

    for slider in ("bitrate", "frame_rate"):
        browser.find_element("id", slider).send_keys(Keys.ARROW_LEFT)
    wanted = {"qp": None, "bitrate": 2_500_000, "frame_rate": 8, "noise_steering": True}
    wait_for(lambda: hub.cameras()["img-src-x"]["controls"] == wanted)
    film.end()
    wait_for(lambda: "offline" in ask("document.querySelector('.title').innerText"))
    loaded = ask("performance.getEntriesByType('resource').map(entry => entry.name)")
    assert all(url.startswith(hub.page) for url in loaded)
    assert browser.get_log("browser") == []
