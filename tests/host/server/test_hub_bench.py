"""That the benchmark's counts agree with each other. Its times are not judged here."""

import json

from wzcam.tools.cli import main


def test_the_benchmark_accounts_for_every_frame(capsys):
    flags = "--cameras 2 --stalled 1 --time 2s --size 32x32 --fps 5 --frames 6 --json --quiet"
    assert main(["bench", "host", *flags.split()]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["frames_captured"] == 20
    assert 0 < result["frames_seen"] <= 20 - result["frames_dropped"]
    assert 0 < result["latency_ms_median"] <= result["latency_ms_worst"]
    assert result["total_mb"] > 0
