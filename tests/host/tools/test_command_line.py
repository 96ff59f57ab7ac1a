"""The commands as users run them: in processes of their own, on loopback."""

import json
import signal
import socket
import subprocess
import sys
import time

import numpy as np
import pytest

from wzcam.media.metrics import plane_psnr, psnr
from wzcam.media.video import VideoOutput, open_source
from wzcam.tools.cli import BENCHES, COMMANDS, main
from wzcam.tools.cli.report import progress

WZCAM = [sys.executable, "-m", "wzcam"]
FRAMES = 8
TIMEOUT_S = 120


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    path = tmp_path_factory.mktemp("clips") / "le lac d'été.y4m"
    with open_source("scene", size=(98, 66), frames=FRAMES) as source, VideoOutput(path) as output:
        for planes in source:
            output.write(planes, source.format)
    return path


@pytest.fixture
def start():
    """Start a command; whatever still runs at the end of the test is killed."""
    started = []

    def launch(*arguments):
        pipe = subprocess.PIPE
        started.append(subprocess.Popen([*WZCAM, *map(str, arguments)], stdout=pipe, stderr=pipe))
        return started[-1]

    yield launch
    for process in started:
        with process:
            process.kill()


def link_from(stream):
    line = stream.readline().decode()
    assert line.startswith("listening on udp://127.0.0.1:")
    return line.split()[-1]


def finish(process, status=0):
    output, errors = process.communicate(timeout=TIMEOUT_S)
    assert process.returncode == status, errors
    assert b"Traceback" not in errors
    return output, errors


def frames_of(path, **options):
    with open_source(path, **options) as source:
        return list(source)


def wait_until_written(path, size):
    deadline = time.monotonic() + TIMEOUT_S
    while not (path.exists() and path.stat().st_size > size):
        assert time.monotonic() < deadline
        time.sleep(0.02)


def simulate(capsys, *arguments):
    assert main(["simulate", "--json", *map(str, arguments)]) == 0
    return json.loads(capsys.readouterr().out)["cameras"]


def test_camera_and_host_agree_on_the_bytes_and_the_picture_is_good(clip, start, tmp_path):
    host = start("receive", "udp://127.0.0.1:0", "-o", tmp_path / "out.y4m", "--once", "--json")
    link = link_from(host.stdout)
    name = "door\x1b[2J"
    camera = start("camera", clip, link, "--no-pace", "--qp", 26, "--json", "--name", name)
    (sent,) = json.loads(finish(camera)[0])["cameras"]
    output, errors = finish(host)
    (received,) = json.loads(output)["cameras"]
    assert received["frames"] == sent["frames"] == FRAMES
    assert received["bytes"] == pytest.approx(sent["bytes"], rel=0.05)
    assert b"serving one camera" in errors
    assert b"door" in errors and b"\x1b" not in errors
    pairs = zip(frames_of(clip), frames_of(tmp_path / "out.y4m"), strict=True)
    assert min(psnr(*pair) for pair in pairs) > 33


def test_video_on_standard_output_is_not_mixed_with_messages(clip, start, tmp_path):
    host = start("receive", "udp://127.0.0.1:0", "-o", "-", "--once")
    link = link_from(host.stderr)
    camera = start("camera", clip, link, "--no-pace", "--gray", "--frames", 3)
    video, messages = finish(host)
    finish(camera)
    assert b"kbit/s" in messages and b" Cmono " in video[:80]
    (tmp_path / "out.y4m").write_bytes(video)
    assert len(frames_of(tmp_path / "out.y4m")) == 3


def test_a_cut_off_source_ends_the_stream_and_then_fails(clip, start, tmp_path):
    (tmp_path / "cut.y4m").write_bytes(clip.read_bytes()[:-100])
    host = start("receive", "udp://127.0.0.1:0", "-o", tmp_path / "out.y4m", "--once")
    camera = start("camera", tmp_path / "cut.y4m", link_from(host.stdout), "--no-pace")
    assert finish(camera, 1)[1].strip().endswith(b"cut off in frame %d" % FRAMES)
    finish(host)
    assert len(frames_of(tmp_path / "out.y4m")) == FRAMES - 1


@pytest.mark.parametrize(("number", "name"), [(signal.SIGINT, "a.mp4"), (signal.SIGTERM, "a.y4m")])
def test_an_interrupted_host_leaves_a_playable_file(start, tmp_path, number, name):
    host = start("receive", "udp://127.0.0.1:0", "-o", tmp_path / name, "--json")
    link = link_from(host.stdout)
    start("camera", "scene", link, "--size", "64x48", "--frames", 10**6, "--no-pace")
    wait_until_written(tmp_path / name, 5000)
    host.send_signal(number)
    (received,) = json.loads(finish(host)[0])["cameras"]
    assert 0 < len(frames_of(tmp_path / name)) <= received["frames"]


def test_an_interrupted_camera_ends_the_stream(start, tmp_path):
    host = start("receive", "udp://127.0.0.1:0", "-o", tmp_path / "a.y4m", "--once")
    link = link_from(host.stdout)
    camera = start("camera", "scene", link, "--size", "64x48", "--frames", 10**6, "--json")
    wait_until_written(tmp_path / "a.y4m", 10000)
    camera.send_signal(signal.SIGINT)
    (sent,) = json.loads(finish(camera, 130)[0])["cameras"]
    finish(host)
    assert len(frames_of(tmp_path / "a.y4m")) == sent["frames"]


def test_demo_writes_source_and_result_side_by_side(clip, start, tmp_path):
    demo = start("demo", clip, "--no-browser", "--frames", 5, "-o", tmp_path / "demo.mp4")
    summary = finish(demo)[0].decode()
    assert str(tmp_path / "demo.mp4") in summary and "times wzcam's" in summary
    frames = frames_of(tmp_path / "demo.mp4")
    assert len(frames) == 5
    luma = frames[-1][0]
    left, right = luma[: 4 * 66, : 4 * 98], luma[: 4 * 66, -4 * 98 :]
    assert left.std() > 20 and 27 < plane_psnr(left, right) < 45


def test_simulate_reports_what_its_output_shows(clip, capsys, tmp_path):
    (report,) = simulate(capsys, clip, "--gray", "--mtu", 100, "-o", tmp_path / "out.y4m")
    pairs = zip(frames_of(clip, gray=True), frames_of(tmp_path / "out.y4m"), strict=True)
    assert report["psnr_y"] == pytest.approx(np.mean([psnr(*pair) for pair in pairs]))
    assert sum(report["bits"].values()) == 8 * report["bytes"]
    assert report["kbps"] == pytest.approx(8 * report["bytes"] * 15 / FRAMES / 1000)
    assert report["bytes"] <= 100 * report["packets_received"]
    assert report["jpeg_bytes"] > 2 * report["bytes"]


def test_simulate_repeats_for_a_seed_and_counts_lost_bytes(clip, capsys):
    lossy = [clip, "--loss", 0.3, "--rtt-ms", 20, "--seed"]
    (first,) = simulate(capsys, *lossy, 1)
    assert simulate(capsys, *lossy, 1) == [first] != simulate(capsys, *lossy, 2)
    assert first["retries"] > 0 and 8 * first["bytes"] > sum(first["bits"].values())


def test_simulate_takes_several_sources_and_other_boards(clip, capsys, tmp_path):
    small = ["--frames", 2, "--scale", "32x32"]
    native = simulate(capsys, clip, "scene", *small, "-o", tmp_path / "out.y4m")
    assert len(frames_of(tmp_path / "out-camera2.y4m")) == 2
    assert simulate(capsys, clip, "scene", *small, "--board", "reference") == native


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("camera gone\x1b.mp4 udp://127.0.0.1:{busy}", "gone\\x1b.mp4: No such file"),
        ("camera empty.mp4 udp://127.0.0.1:{busy}", "is empty"),
        ("camera words.mp4 udp://127.0.0.1:{busy}", "not a video"),
        ("camera huge.y4m udp://127.0.0.1:{busy}", "outside the limits"),
        ("camera clip.y4m udp://127.0.0.1", "udp://HOST:PORT"),
        ("camera clip.y4m ./ttyAbsent", "ttyAbsent"),
        ("camera clip.y4m udp://127.0.0.1:{busy} --name " + "n" * 25, "name"),
        ("receive ./ttyAbsent -o old.y4m", "ttyAbsent"),
        ("receive udp://127.0.0.1:{busy} -o old.y4m", "in use"),
        ("simulate words.mp4 -o old.y4m", "not a video"),
        ("simulate clip.y4m -o ./clip.y4m", "overwrite"),
        ("simulate clip.y4m --loss 2", "from 0 to 1"),
        ("simulate clip.y4m --loss 1 -o old.y4m", "too poor"),
        ("simulate clip.y4m --board abacus", "abacus"),
        ("simulate clip.y4m --conceal spatial", "needs --no-feedback"),
        ("simulate clip.y4m --record new.mp4", "would not be video"),
        ("encode clip.y4m -o old.y4m", "would not be video"),
        ("cut words.wzr -o old.y4m --take base", "would not be video"),
        ("simulate words.wzr", "wzcam decode"),
        ("receive 5600", "udp://HOST:PORT"),
        ("demo gone.mp4 -o old.y4m", "No such file"),
        ("bench rd clip.y4m --plot plot.doc", "must end in"),
    ],
)
def test_bad_input_gives_one_line(clip, tmp_path, monkeypatch, capfd, arguments, cause):
    monkeypatch.chdir(tmp_path)
    files = {
        "clip.y4m": clip.read_bytes(),
        "empty.mp4": b"",
        "words.mp4": b"words" * 99,
        "words.wzr": b"words" * 99,
        "huge.y4m": b"YUV4MPEG2 W4096 H2160\n",
        "old.y4m": b"yesterday",
    }
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    with socket.socket(type=socket.SOCK_DGRAM) as busy:
        busy.bind(("127.0.0.1", 0))
        assert main(arguments.format(busy=busy.getsockname()[1]).split()) == 1
    (line,) = capfd.readouterr().err.splitlines()
    assert line.startswith("wzcam: ") and cause in line
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == files


@pytest.mark.parametrize(
    "option",
    [
        "--qp 52",
        "--frames 0",
        "--mtu 32",
        "--size 3",
        "--fps 1/0",
        "--outage 1",
        "--gop 3",
        "--what",
    ],
)
def test_bad_options_give_one_line(capsys, option):
    with pytest.raises(SystemExit) as caught:
        main(["simulate", "scene", *option.split()])
    (line,) = capsys.readouterr().err.splitlines()
    assert caught.value.code == 2 and option.split()[0] in line


@pytest.mark.parametrize(
    ("module", "unwanted"),
    [
        ("wzcam.tools.cli", "numpy"),
        ("wzcam.tools.cli.commands.camera", "numba av wzcam.codec wzcam_hil"),
    ],
)
def test_imports_stay_light(module, unwanted):
    script = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not set(unwanted.split()) & set(loaded)


@pytest.mark.parametrize(
    "command",
    [*(name for name in COMMANDS if name != "bench"), *(f"bench {name}" for name in BENCHES)],
)
def test_help_starts_with_a_few_options(capsys, command):
    with pytest.raises(SystemExit):
        main([*command.split(), "--help"])
    text = capsys.readouterr().out
    first = text.partition("\noptions:\n")[2].partition("\n\n")[0]
    assert text.startswith(f"usage: wzcam {command} [options]")
    assert 1 <= first.count("\n  -") + first.startswith("  -") <= 8


@pytest.mark.parametrize("terminal", [False, True])
def test_progress_is_a_bar_on_a_terminal_and_lines_in_a_log(capsys, monkeypatch, terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setattr(progress, "REDRAW_S" if terminal else "LOG_S", 1e-9)
    for quiet in (True, False):
        with progress.Progress(4, quiet) as shown:
            time.sleep(0.02)
            shown.update(3, "door\x1b[2J")
            shown.say("a note")
        text = capsys.readouterr().err
        assert "a note\n" in text and "\x1b" not in text
        assert ("3/4" in text and "door" in text) != quiet
        assert ("\r" in text) == (terminal and not quiet)
