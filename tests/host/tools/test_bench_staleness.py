import json
from dataclasses import replace

import numpy as np
import pytest

import wzcam
from wzcam.tools.bench.staleness import measure_staleness
from wzcam.tools.cli import main


def test_only_skipped_blocks_count_and_a_run_ends_when_the_block_is_right():
    flat = np.full((20, 20), 100, np.uint8)
    frames = [frame for _, frame in wzcam.simulate([flat] * 8)]
    sources = [(flat.copy(),) for _ in frames]
    frames = [replace(frame, planes=(flat,)) for frame in frames]
    # The first frame codes every block. The corner block has only 4x4 samples.
    for number, error in {0: 90, 1: 20, 2: 30, 3: 20, 4: 16, 5: 20}.items():
        sources[number][0][16:, 16:] += error
    staleness = measure_staleness(sources, frames)
    assert (staleness.worst_block_rms, staleness.longest_stale_run) == (pytest.approx(30), 3)


def test_bench_rd_reports_both(capsys):
    command = ["bench", "rd", "--size", "64x48", "--frames", "4", "--against", "jpeg"]
    main([*command, "--qp", "28", "32"])
    table = capsys.readouterr().out
    assert "worst skipped block" in table and "longest stale run" in table
    main([*command, "--qp", "28", "32", "--json"])
    (clip,) = json.loads(capsys.readouterr().out)["clips"]
    for point in clip["curves"]["wzcam"]:
        assert 0 < point["costs"]["staleness"]["worst_block_rms"] < 16
        assert point["costs"]["staleness"]["longest_stale_run"] == 0
