"""Flags and the settings file, as people write and save them."""

import argparse
import asyncio
import re
import socket
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from wzcam.errors import WzcamError
from wzcam.server.hub.settings import HttpSettings, camera_id
from wzcam.server.viewer.server import serving
from wzcam.tools.cli import main
from wzcam.tools.cli.options import quantities
from wzcam.tools.cli.options.settings_file import read_settings
from wzcam.transport.link.keys import create_key_file

SAMPLE = """\
# Caméras
links = ["udp://127.0.0.1:5600", "/dev/ttyACM0"]
http = 8080
record-dir = "vidéos"
keep_size = "1,5 GB"
keep_age = "7d"

[cameras."Café door"]
bitrate = 27000
Frame_Rate = 0.5
"""


def read(tmp_path, content):
    (tmp_path / "a.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_settings(str(tmp_path / "a.toml"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_every_way_of_saving_gives_the_same_settings(tmp_path, encoding, newline):
    found = read(tmp_path, SAMPLE.replace("\n", newline).encode(encoding))
    assert found.links == ["udp://127.0.0.1:5600", "/dev/ttyACM0"]
    assert found.cameras == {"cafe-door": {"bitrate": 27000, "frame_rate": 0.5}}
    assert found.values == {
        "http": ("127.0.0.1", 8080),
        "record_dir": str(tmp_path / "vidéos"),
        "keep_size": 1_500_000_000,
        "keep_age": 7 * 86400,
    }


def test_an_old_code_page_is_harmless_in_a_comment(tmp_path):
    assert read(tmp_path, "# Caméras\nqp = 30".encode("cp1252")).values == {"qp": 30}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("bit_rate = 27000", "unknown key 'bit_rate'; the nearest is 'bitrate'"),
        ("[camera.door]\nqp = 3", "the nearest is 'cameras'"),
        ("[cameras.door]\nframerate = 3", "in [cameras.door]; the nearest is 'frame_rate'"),
        ("[cameras.door]\nhttp = 80", "move it above"),
        ("[[cameras]]\nqp = 3", "[cameras.NAME]"),
        ("[cameras.Door]\n[cameras.door]", "the same id"),
        ("My cameras\nqp = 3", "line 1 is not TOML: a title"),
        ("qp = 3\nframe_rate = 7,5", "line 2 is not TOML: write a number with a decimal point"),
        ('links = ["a"; "b"]', "semicolons"),
        ("qp = 3;", "semicolons"),
        ("; note", "starts with #"),
        ("bitrate = 27k", "need quotes"),
        ("push = \u201crtsp://a/b\u201d", "straight quotes"),
        ("insecure = True", "lower case"),
        ('insecure = "false"', "true or false"),
        ('record_dir = "C:\\Users\\me"', "single quotes"),
        ('record_dir = "C:\\temp"', "single quotes"),
        ('record_dir = "vidéos"'.encode("cp1252"), "save the file as UTF-8"),
        ("qp = 3\nqp = 4", "line 2: this was given already"),
        ("qp = 52", "qp: '52' is not a whole number from 0 to 51"),
        ("keep_age = 7", "with a unit"),
        ('bitrate = "27,000"', "thousands"),
        ("links = [5600]", "quotes"),
    ],
)
def test_a_slip_is_named(tmp_path, content, cause):
    with pytest.raises(WzcamError, match=re.escape(cause)):
        read(tmp_path, content)


@given(st.integers(0, len(SAMPLE)), st.integers(0, 9), st.text(max_size=4))
def test_a_damaged_file_is_read_or_refused(tmp_path_factory, start, length, text):
    try:
        read(tmp_path_factory.getbasetemp(), SAMPLE[:start] + text + SAMPLE[start + length :])
    except WzcamError as error:
        assert "a.toml: " in str(error)


@pytest.mark.parametrize(
    ("text", "bits"), [("27k", 27e3), ("27000", 27e3), ("1.5M", 1.5e6), ("8 kbit/s", 8e3), ("0", 0)]
)
def test_bit_rates(text, bits):
    assert quantities.bitrate(text) == bits


@pytest.mark.parametrize("text", ["", "27", "-1k", "nan", "1e9", "27 kB", "1.500"])
def test_what_is_no_bit_rate(text):
    with pytest.raises(argparse.ArgumentTypeError):
        quantities.bitrate(text)


@given(st.text())
def test_any_name_gives_a_safe_id(name):
    assert re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)*", camera_id(name)) and len(camera_id(name)) <= 24
    assert camera_id(camera_id(name)) == camera_id(name)


@pytest.fixture
def no_binding(monkeypatch):
    def refuse(self, address):
        raise AssertionError(f"it tried to listen on {address}")

    monkeypatch.setattr(socket.socket, "bind", refuse)


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "192.0.2.1", "localhost.example"])
def test_the_page_needs_a_token_beyond_loopback(no_binding, host):
    async def start():
        async with serving(None, HttpSettings(host, 8080), print):
            pass

    with pytest.raises(WzcamError, match="--token-file"):
        asyncio.run(start())


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "where to listen"),
        ("udp://0.0.0.0:5600", "--insecure"),
        ("--config absent.toml", "No such file"),
        ("LINK --keep-size 1G", "--keep-size needs --record-dir"),
        ("LINK --record a.wzr --record-dir b", "not both"),
        ("LINK --push rtsp://127.0.0.1/a", "{camera}"),
        ("LINK --push http://u:hunter2@127.0.0.1/{camera}", "rtsp://HOST"),
        ("LINK -o {camera}/a.mp4", "not its folder"),
        ("LINK -o {camera}.gif", "must end in"),
        ("LINK --http 0 --token-file short", "16 or more"),
        ("LINK --config twice.toml", "is also that of"),
        ("LINK --config keyless.toml", "b has no key_file"),
    ],
)
def test_bad_settings_give_one_line(no_binding, tmp_path, monkeypatch, capfd, arguments, cause):
    monkeypatch.chdir(tmp_path)
    create_key_file("k")
    (tmp_path / "short").write_text("1234")
    (tmp_path / "twice.toml").write_text('key_file = "k"\n[cameras.a]\nkey_file = "k"')
    (tmp_path / "keyless.toml").write_text('[cameras.a]\nkey_file = "k"\n[cameras.b]')
    assert main(["receive", *arguments.replace("LINK", "udp://127.0.0.1:0").split()]) == 1
    (line,) = capfd.readouterr().err.splitlines()
    assert cause in line and "hunter2" not in line


@pytest.mark.parametrize(
    ("module", "unwanted"),
    [
        ("wzcam.tools.cli.commands.receive", "aiohttp ray asyncio multiprocessing"),
        (
            "wzcam.tools.cli.commands.receive, wzcam.server.service, wzcam.server.viewer.server",
            "numba av ray",
        ),
    ],
)
def test_each_way_of_receiving_loads_only_what_it_needs(module, unwanted):
    script = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not set(unwanted.split()) & set(loaded)
