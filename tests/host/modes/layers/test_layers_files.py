"""Layers through the command line, in recordings, and cut from files."""

import json
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from layers_rig import ALL, QP, VIDEO, clip, packets_of, pictures, receive
from PIL import Image

from wzcam.camera.description import settings_for
from wzcam.camera.simulation import layered_file as storing
from wzcam.errors import WzcamError
from wzcam.modes.layers import ladder, packets, parity, sections
from wzcam.modes.layers.settings import LayerSettings, Part
from wzcam.recording import records, writer
from wzcam.recording.cutting import cut
from wzcam.recording.play import play
from wzcam.recording.writer import Writer
from wzcam.tools.cli import main
from wzcam.transport.protocol.bits import MalformedPacket


def record(path: Path, frames: list) -> Path:
    with closing(Writer(path)) as recorder:
        for frame in frames:
            recorder.write(frame)
    return path


@pytest.fixture(scope="module")
def recording(tmp_path_factory: pytest.TempPathFactory) -> Path:
    return record(tmp_path_factory.mktemp("layers") / "all.wzr", receive(packets_of(ALL)))


def test_a_recording_replays_losses_with_no_syndrome(
    tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setattr(writer, "REFRESH_S", 0.1)
    stream = list(packets_of(ALL))
    for part in (Part.SPATIAL, Part.SPATIAL_BETWEEN):
        stream.remove(next(packet for packet in stream if packets.part_in(packet) == part))
    live = receive(stream)
    monkeypatch.delattr(parity, "decode_attempts")
    played = list(play(record(tmp_path / "lossy.wzr", live)))
    assert pictures(played) == pictures(live)
    assert [f.concealed for f in played] == [f.concealed for f in live] and live[1].concealed
    assert pictures(play(tmp_path / "lossy.wzr", start=0.2)) == pictures(live[3:])


@pytest.mark.parametrize("take", [("base",), ALL[:2], ALL[::2]])
def test_a_cut_file_plays_as_a_receiver_of_its_layers(
    recording: Path, tmp_path: Path, take: tuple[str, ...], monkeypatch: pytest.MonkeyPatch
) -> None:
    with monkeypatch.context() as patch:
        patch.delattr(ladder.Ladder, "key")
        cut(recording, tmp_path / "cut.wzr", take)
    assert (tmp_path / "cut.wzr").stat().st_size < 0.98 * recording.stat().st_size
    assert pictures(play(tmp_path / "cut.wzr")) == pictures(receive(packets_of(ALL), take))


def test_cutting_keeps_unknown_records_and_reports_damage(recording: Path, tmp_path: Path) -> None:
    data, chain, chunks = b"", 0, list(filter(None, recording.read_bytes().split(b"\0")))
    read: int | None = None
    for chunk in chunks[:-1]:
        kind, body, read = records.unpack(chunk, read)
        for record in [(kind, body), (200, b"a later feature")]:
            packed, chain = records.pack(*record, chain)
            data += packed
    (tmp_path / "in.wzr").write_bytes(data)
    with pytest.raises(WzcamError, match="cut off at byte"):
        cut(tmp_path / "in.wzr", tmp_path / "out.wzr", ["base"])
    assert (tmp_path / "out.wzr").read_bytes().count(b"a later feature") == len(chunks) - 1


def test_a_refused_cut_leaves_its_output_alone(recording: Path, tmp_path: Path) -> None:
    (output := tmp_path / "out.wzr").write_bytes(b"precious")
    cut(recording, tmp_path / "base.wzr", ["base"])
    for source, take, reason in (
        (recording, "temporal", "built on the quality layer"),
        (tmp_path / "base.wzr", "quality", "no quality layer"),
        (Path(__file__), "base", "has no layers"),
    ):
        with pytest.raises(WzcamError, match=reason):
            cut(source, output, [take])
    assert output.read_bytes() == b"precious" and len(list(tmp_path.iterdir())) == 2
    with pytest.raises(MalformedPacket, match="lacks its base"):
        sections.read(sections.write(sections.KEY, {Part.QUALITY: b"indices"}))


def test_a_file_needs_no_syndrome(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    live = receive(packets_of(ALL, 3))
    monkeypatch.delattr(parity, "decode_attempts")
    (path := tmp_path / "clip.wz").write_bytes(b"old")
    report = storing.store(
        map(VIDEO.pack, clip()[:3]), path, settings_for(VIDEO, QP), LayerSettings(ALL)
    )
    assert (report.frames_coded, report.stats.bytes_sent) == (3, path.stat().st_size)
    assert pictures(play(path)) == pictures(live)


@pytest.mark.parametrize(("mode", "suffix"), [("RGB", "png"), ("L", "png"), ("RGB", "jpg")])
def test_a_still_image_goes_in_and_comes_out(
    tmp_path: Path, mode: str, suffix: str, capsys: pytest.CaptureFixture[str]
) -> None:
    bands = [Image.fromarray(plane).resize((75, 49)) for plane in clip()[0]]
    source, output = tmp_path / f"in.{suffix}", tmp_path / f"out.{suffix}"
    Image.merge("YCbCr", bands).convert(mode).save(source)
    options = ["--layers", "quality,spatial", "--qp", "20", "--layer-strength", "1.5", "--json"]
    assert main(["simulate", str(source), "-o", str(output), *options]) == 0
    assert json.loads(capsys.readouterr().out)["cameras"][0]["psnr_y"] > 40
    before, after = (np.asarray(Image.open(path), int) for path in (source, output))
    assert before.shape == after.shape and np.abs(before - after).mean() < 3.5


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("--layers quality --profile classic", "classic"),
        ("--layers quality --bitrate 20k", "--bitrate"),
        ("--layers quality --board qemu", "--board qemu"),
        ("--layers quality --take spatial", "no spatial layer"),
        ("--layers quality --base-parity nan", "from 0 to 1"),
        ("--layers spatial --scale 24x24", "32x32"),
        ("--layers colour", "not a layer"),
        ("--base h264", "needs --layers"),
    ],
)
def test_senseless_options_are_refused(
    options: str, reason: str, capsys: pytest.CaptureFixture[str]
) -> None:
    assert main(["simulate", "scene", "--frames", "1", *options.split()]) == 1
    assert reason in capsys.readouterr().err
