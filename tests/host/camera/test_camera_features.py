"""The API and the commands refuse by one table, and accept all that it allows."""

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
        ({"profile": "classic"}, "a profile is a wzcam.ClassicSettings"),
    ],
)
def test_the_api_names_both_in_its_own_words(options, words):
    with pytest.raises(wzcam.WzcamError) as refusal:
        list(wzcam.simulate(CLIP, **options))
    assert str(refusal.value).startswith(words)


def test_send_refuses_before_it_opens_a_link():
    with pytest.raises(wzcam.WzcamError, match="second_link needs feedback=False"):
        wzcam.send(CLIP, "./ttyAbsent", second_link="./ttyAbsent2")
