"""The API and the commands refuse by one table, and accept all that it allows."""

from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest

import wzcam
from wzcam.camera import features
from wzcam.camera.features import FEATURES, FLAGS, KEYWORDS
from wzcam.tools.cli import main

KEY = bytes(range(32))
CLIP = [np.full((32, 32), 90, np.uint8)]
# How the API and the command line ask for each feature that both have.
ASKING = {
    "key": ({"key": KEY}, "--key-file k"),
    "one_way": ({"feedback": False}, "--no-feedback"),
    "bitrate": ({"bitrate": 30000}, "--bitrate 30k"),
    "latency": ({"latency": 0.5}, "--latency 0.5"),
    "heartbeat": ({"heartbeat": 5}, "--heartbeat 5"),
    "ring": ({"ring": 4096}, "--ring 4096"),
    "expect_loss": ({"expect_loss": 0}, "--expect-loss 0"),
    "two_links": ({"second_path": wzcam.Faults()}, "--two-paths"),
    "layers": ({"profile": wzcam.LayerSettings()}, "--layers quality"),
    "classic": ({"profile": wzcam.ClassicSettings()}, "--profile classic"),
    "privacy": (
        {"private": [(0, 0, 8, 8)], "privacy_key": KEY},
        "--private 0,0,8,8 --privacy-key k",
    ),
    "keyless_host": ({"keyless_host": True}, "--keyless-host"),
    "take": ({"layers": ["base"]}, "--take base"),
}


def test_the_table_names_only_its_own_rows():
    for feature in FEATURES.values():
        assert {*feature.needs, *feature.clashes} <= FEATURES.keys()


@pytest.mark.parametrize(
    "pair",
    [pair for pair in combinations(ASKING, 2) if pair != ("layers", "classic")],
    ids="+".join,
)
def test_the_api_and_the_command_do_as_the_table_says(pair, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["keygen", "k"]) == 0
    (first, first_flags), (second, second_flags) = (ASKING[name] for name in pair)
    status = main(f"simulate scene --size 32x32 --frames 1 {first_flags} {second_flags}".split())
    try:
        features.check(pair, FLAGS | {"two_links": "--two-paths"})
    except wzcam.WzcamError as refusal:
        assert (status, capsys.readouterr().err) == (1, f"wzcam: {refusal}\n")
        with pytest.raises(wzcam.WzcamError, match=r" needs | does not work with "):
            list(wzcam.simulate(CLIP, **first, **second))
    else:
        assert status == 0 and len(list(wzcam.simulate(CLIP, **first, **second))) == 1


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"feedback": False, "bitrate": 30000}, "bitrate does not work with feedback=False"),
        ({"layers": ["base"]}, f"layers needs {KEYWORDS['layers']}"),
        ({"keyless_host": True}, "keyless_host needs private"),
        ({"second_path": wzcam.Faults()}, "second_path needs feedback=False"),
        ({"latency": 3601}, "the latency must be from 0 to 3600 seconds"),
        ({"latency": float("nan")}, "the latency must be"),
        ({"heartbeat": 0.01}, "the heartbeat must be from 0.1 to 86400 seconds"),
        ({"ring": 1000}, "the ring must be from 1024 to 524288 bytes"),
        ({"key": KEY, "mtu": 50}, "with a key, the MTU must be at least 51"),
        ({"profile": wzcam.ClassicSettings(), "mtu": 63}, "the classic profile needs an MTU of 64"),
        ({"profile": "classic"}, "a profile is a wzcam.ClassicSettings"),
    ],
)
def test_the_api_names_both_in_its_own_words(options, words):
    with pytest.raises(wzcam.WzcamError) as refusal:
        list(wzcam.simulate(CLIP, **options))
    assert str(refusal.value).startswith(words)


def test_the_host_hears_the_cameras_settings():
    options = {"latency": 2, "heartbeat": 90, "ring": 4096, "mtu": 51, "key": KEY}
    ((_, frame),) = wzcam.simulate(CLIP, rate=Fraction(1, 86400), **options)
    info = frame.info
    assert (info.latency_s, info.heartbeat_s, info.ring, info.mtu) == (2, 90, 4096, 33)
    assert info.rate == Fraction(1, 86400)


def test_send_refuses_before_it_opens_a_link():
    with pytest.raises(wzcam.WzcamError, match="second_link needs feedback=False"):
        wzcam.send(CLIP, "./ttyAbsent", second_link="./ttyAbsent2")
