"""A power meter's trace, as people save it."""

from pathlib import Path

import pytest

from wzcam.errors import WzcamError
from wzcam.tools.bench.encoder.trace import read_trace

# Uneven steps, so that a plain mean is wrong: 10.5 mA for 0.5 s, and then a ramp to 30.5.
PLAIN = "Time (s),Current (µA)\n0,10500.0\n0.5,10500.0\n2.0,30500.0\n"
EUROPEAN = PLAIN.replace(",", ";").replace(".", ",")
MEAN_MW = 18 * 2.0


def mean_mw(folder: Path, content: str | bytes, **options: object) -> float:
    path = folder / "trace.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_trace(path, 2.0, **options).mean_mw


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        EUROPEAN,
        *(PLAIN.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("µA", "µ A"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace("\n", ",,\n\n"),
        'Run 3: time and current, "hall\n2026-01-05\n\n' + PLAIN,
        PLAIN.replace("Time (s),Current (µA)", "Time,Current\ns,uA") + "# stopped\n",
        "sep=;\nMessung;Kanal 1\n" + EUROPEAN,
        EUROPEAN.replace("500,", ".500,"),
        PLAIN.replace("10500.0", '"10,500.0"'),
        "n,TIMESTAMP[ms],current_mA\n1,0,10.5\n2,5e2,10.5\n3,2000,30.5",
        "t/s,I (A),U (mV)\n0,.021,1000\n.5,.021,1000\n2,.061,1000\n",
        "time (s),current (A),power (mW)\n0,9,21\n0.5,9,21\n2,9,61\n",
    ],
)
def test_every_form_gives_the_same_power(tmp_path: Path, content: str | bytes) -> None:
    assert mean_mw(tmp_path, content) == pytest.approx(MEAN_MW)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no header"),
        (bytes(range(256)) * 9, "no header|not a CSV"),
        ("0,1\n1,2\n", "no header"),
        ("time,current\n0,1\n1,2\n", "'time' has no unit"),
        ("time (s),current (kA)\n0,1\n1,2\n", "has no unit"),
        ("time (s),main (mA),radio (mA)\n0,1,1\n1,2,2\n", "keep only one"),
        ("time (s),current (mA)\n0,1\n", "two or more"),
        ("time (s),current (mA)\n0,1\n1,nan\n", "line 3: 'nan' is not a number"),
        ("time (s),current (mA)\n0,1\n#DIV/0!,1\n2,1\n", "line 3"),
        ("time (s),current (mA)\n0,1\n1\n", "line 3"),
        ("time (s),current (mA)\n0,1,5\n1,2,5\n", "more cells"),
        ("time (s),current (mA)\n1,1\n0,1\n", "backwards at line 3"),
        ("time (s),current (mA)\n0,-1\n1,-1\n", "sign"),
        ("time (s);current (mA)\n0;1.500\n1;1.500\n", "--trace-decimal"),
    ],
)
def test_a_bad_trace_names_its_fault(tmp_path: Path, content: str | bytes, cause: str) -> None:
    with pytest.raises(WzcamError, match=cause):
        mean_mw(tmp_path, content)


def test_options_settle_what_the_file_leaves_open(tmp_path: Path) -> None:
    content = "time;current\n0;1.500\n1;1.500\n"
    assert mean_mw(tmp_path, content, decimal=".", units=["s", "mA"]) == pytest.approx(3)
    assert mean_mw(tmp_path, content, decimal=",", units=["s", "mA"]) == pytest.approx(3000)


def test_a_missing_file_is_one_error(tmp_path: Path) -> None:
    with pytest.raises(WzcamError, match="No such file"):
        read_trace(tmp_path / "absent.csv", 3.3)
