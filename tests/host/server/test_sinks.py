"""Footage is kept through trouble with its files, or the reason is given."""

import errno
import os
import shutil
from contextlib import suppress
from functools import cache

import av
import pytest
from hub_rig import scene

import wzcam
from wzcam.camera.simulation import simulate
from wzcam.media.video.live_output import LiveOutput
from wzcam.recording.files import occupying
from wzcam.recording.retention import prune
from wzcam.recording.writer import SegmentWriter
from wzcam.server.hub.messages import Job
from wzcam.server.hub.settings import Archive
from wzcam.server.hub.sinks import Sinks, SoleSinks
from wzcam.transport.protocol.types import Controls
from wzcam_target import Settings


@cache
def shown():
    lumas = [planes[0] for planes in scene((48, 32), 24)]
    return [frame for _, frame in simulate(lumas, Settings(48, 32, rate=(1, 1)))]


class Fed:
    """Sinks that get a frame a second, in virtual time."""

    def __init__(self, **files):
        self.log, self.now = [], 0
        job = Job("door", Controls(), **files)
        self.sinks = Sinks(job, lambda note: self.log.append(note.text), lambda: self.now)

    def feed(self, count):
        for frame in shown()[self.now : self.now + count]:
            self.sinks.record(frame)
            self.sinks.write(frame)
            self.now += 1
        return self.sinks


@pytest.fixture
def disk(monkeypatch):
    """Its `room` is for files that grow from now on."""

    def write(descriptor, data, real=os.write):
        inside = os.fstat(descriptor).st_size - os.lseek(descriptor, 0, os.SEEK_CUR)
        if len(data) > inside + write.room:
            if write.room:
                write.room, data = 0, data[: write.room]
                return real(descriptor, data)
            raise OSError(errno.ENOSPC, "No space left on device")
        write.room -= max(len(data) - inside, 0)
        return real(descriptor, data)

    write.room = 1 << 30
    shown()
    monkeypatch.setattr(os, "write", write)
    return write


def recorded(folder):
    """The numbers of the frames, each of which must be the picture that was shown."""
    numbers = []
    for path in sorted(folder.rglob("*.wzr")):
        before = len(numbers)
        with suppress(wzcam.WzcamError):  # one that the disk cut short says so at its end
            for frame in wzcam.play(path):
                assert not frame.concealed
                assert wzcam.psnr(frame.planes, shown()[frame.number].planes) > 37
                numbers.append(frame.number)
        assert len(numbers) > before, f"{path} is litter"
    return numbers


def length(path):
    if path.suffix == ".y4m":
        with wzcam.open_source(path) as source:
            return len(list(source))
    with av.open(str(path)) as container:
        return len(list(container.decode(video=0)))


def recording_in(folder, kind):
    folder.mkdir()
    return {"archive": Archive(folder)} if kind == "archive" else {"record": str(folder / "a.wzr")}


def empty_all(folder):
    for path in folder.rglob("*.*"):
        path.write_bytes(b"")


@pytest.mark.parametrize("kind", ["archive", "record"])
@pytest.mark.parametrize("harm", [shutil.rmtree, lambda at: at.rename(at.with_name("b"))])
def test_files_start_again_with_the_next_frame_if_their_folder_goes(kind, harm, tmp_path):
    folder = tmp_path / "a"
    fed = Fed(**recording_in(folder, kind), output=str(folder / "v.mp4"))
    fed.feed(5)
    harm(folder)
    fed.feed(7).close()
    assert recorded(folder) == list(range(5, 12)) and length(folder / "v.mp4") == 7
    assert len(fed.log) == 2 and all("removed" in line for line in fed.log)
    assert not fed.sinks.fault


def test_files_that_are_emptied_start_again(tmp_path):
    fed = Fed(record=str(tmp_path / "a.wzr"), output=str(tmp_path / "v.mp4"))
    fed.feed(5)
    empty_all(tmp_path)
    fed.feed(3).close()
    assert recorded(tmp_path) == [5, 6, 7] and length(tmp_path / "v-2.mp4") == 3
    assert (tmp_path / "v.mp4").read_bytes() == b""


@pytest.mark.parametrize("kind", ["archive", "record"])
def test_a_folder_that_cannot_be_made_is_a_fault_until_it_can(kind, tmp_path):
    folder = tmp_path / "a"
    fed = Fed(**recording_in(folder, kind))
    folder.rmdir()
    folder.touch()
    assert "cannot record in" in fed.feed(4).fault
    folder.unlink()
    assert not fed.feed(4).fault
    assert recorded(folder) == [4, 5, 6, 7] and fed.sinks.unrecorded_frames == 4


@pytest.mark.parametrize("kind", ["archive", "record"])
@pytest.mark.parametrize("room", [0, 9])
def test_a_recording_outlasts_a_full_disk(kind, room, tmp_path, disk):
    fed = Fed(**recording_in(tmp_path / "a", kind))
    fed.feed(5)
    disk.room = room
    assert "No space" in fed.feed(8).fault and not fed.sinks.wants_restart
    disk.room = 1 << 30
    fed.feed(11).close()
    assert recorded(tmp_path) == [*range(5), *range(13, 24)]
    assert (fed.sinks.fault, fed.sinks.unrecorded_frames) == ("", 8)
    assert len(fed.log) == 2 and "lacks 8 frames" in fed.log[1]


KEY = bytes(range(32))
MODES = {
    "one way": {"feedback": False},
    "lossy": {"feedback": False, "faults": wzcam.Faults(loss=0.2), "mtu": 220, "qp": 8},
    "private": {"private": [(8, 8, 16, 16)], "privacy_key": KEY},
    "layers": {"profile": wzcam.LayerSettings()},
    "classic": {"profile": wzcam.ClassicSettings()},
}


@pytest.mark.parametrize("mode", MODES)
def test_in_every_mode_a_frame_is_recorded_truly_or_its_loss_is_told(mode, tmp_path, disk):
    fed, live = Fed(record=str(tmp_path / "a.wzr")), {}
    for _, frame in wzcam.simulate(scene((48, 32), 24), **MODES[mode]):
        disk.room = 0 if 5 <= frame.number < 9 else 1 << 30
        fed.now, live[frame.number] = frame.number, frame
        fed.sinks.record(frame)
    fed.sinks.close()
    played = []
    with pytest.raises(wzcam.WzcamError, match="cut off") as raised:
        played.extend(wzcam.play(tmp_path / "a.wzr", privacy_key=KEY))
    assert ";" not in str(raised.value)
    assert [frame.number for frame in played] == [n for n in live if not 5 <= n < 9]
    for frame in played:
        if not frame.concealed:
            assert not live[frame.number].concealed
            assert wzcam.psnr(frame.planes, live[frame.number].planes) > 33
    whole = sum(not frame.concealed for frame in live.values())
    assert sum(not frame.concealed for frame in played) >= whole - fed.sinks.unrecorded_frames
    assert fed.sinks.unrecorded_frames <= 6 and not fed.sinks.fault


@pytest.mark.parametrize("suffix", [".y4m", ".mp4", ".ts"])
@pytest.mark.parametrize("room", [0, 70, 120])
def test_a_video_outlasts_a_full_disk(suffix, room, tmp_path, disk):
    fed = Fed(output=str(tmp_path / f"v{suffix}"))
    fed.feed(8)
    disk.room = room
    assert all("No space" in fed.feed(1).fault for _ in range(8))
    disk.room = 1 << 30
    fed.feed(8).close()
    assert sorted(tmp_path.iterdir()) == sorted(fed.sinks.paths) and len(fed.sinks.paths) == 2
    first, second = map(length, fed.sinks.paths)
    assert first >= 7 and second >= 8 and first + second + fed.sinks.unwritten_frames == 24
    assert not fed.sinks.fault and len(fed.log) == 2


def test_an_mp4_that_has_no_room_to_be_closed_still_plays(tmp_path, disk):
    sinks = Fed(output=str(tmp_path / "v.mp4")).feed(8)
    disk.room = 300
    sinks.close()
    assert "No space" in sinks.fault
    assert (length(tmp_path / "v.mp4"), sinks.unwritten_frames) == (7, 1)


@pytest.mark.parametrize("retries", [True, False])
def test_one_camera_waits_out_a_full_disk_only_if_asked(retries, tmp_path, disk):
    job = Job("", Controls(), record=str(tmp_path / "a.wzr"))
    sinks, disk.room = SoleSinks(job, lambda note: None, retries=retries), 0
    if retries:
        sinks.record(shown()[0])
        assert "No space" in sinks.fault
    else:
        with pytest.raises(wzcam.WzcamError, match="No space"):
            sinks.record(shown()[0])
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("suffix", "held"), [(".y4m", 0), (".ts", 0), (".mp4", 1)])
def test_a_kill_at_any_frame_leaves_a_video_that_plays(suffix, held, tmp_path):
    fed = Fed(output=str(tmp_path / f"v{suffix}"))
    fed.feed(2)
    for count in range(3, 9):
        fed.feed(1)
        killed = shutil.copy(tmp_path / f"v{suffix}", tmp_path / f"killed{suffix}")
        assert length(killed) == count - held
    fed.sinks.close()


@pytest.mark.parametrize("suffix", [".y4m", ".mp4"])
def test_the_name_goes_to_the_new_video_and_every_earlier_one_is_kept(suffix, tmp_path):
    path = tmp_path / f"v{suffix}"
    for count in (2, 3, 4):
        Fed(output=str(path)).feed(count).close()
        assert length(path) == count and (count == 2 or path.stat().st_mode & 0o777 == 0o600)
        path.chmod(0o600)
        os.utime(path, (86400, 86400))
    Fed(output=str(path), output_is_new=False).feed(5).close()  # as after a worker's death
    found = {each.stem: length(each) for each in tmp_path.iterdir()}
    assert found == {"v-19700102T000000Z": 2, "v-19700102T000000Z-2": 3, "v": 4, "v-2": 5}


def test_a_link_leads_to_the_new_video_and_a_run_without_frames_moves_nothing(tmp_path):
    Fed(output=str(tmp_path / "real.y4m")).feed(2).close()
    (tmp_path / "link.y4m").symlink_to("real.y4m")
    LiveOutput(tmp_path / "link.y4m", pytest.fail).close()
    Fed(output=str(tmp_path / "link.y4m")).feed(3).close()
    assert (tmp_path / "link.y4m").is_symlink() and length(tmp_path / "real.y4m") == 3
    assert [length(path) for path in tmp_path.glob("real-*")] == [2]


def test_two_hubs_with_one_name_for_their_video_both_keep_theirs(tmp_path):
    pair = [Fed(output=str(tmp_path / "v.y4m")) for _ in range(2)]
    for fed in pair * 5:
        fed.feed(1)
    for fed in pair:
        fed.sinks.close()
    assert sum(map(length, tmp_path.iterdir())) == 10


def test_two_hubs_in_one_folder_know_it_and_both_record(tmp_path):
    with occupying(tmp_path) as first, occupying(tmp_path) as second:
        assert (first, second) == (False, True)
    pair = [SegmentWriter(tmp_path / "door", 600, clock=lambda: 1.9e9) for _ in range(2)]
    for frame in shown()[:4]:
        for writer in pair:
            writer.write(frame)
    assert recorded(tmp_path) == [0, 1, 2, 3] * 2
    for writer in pair:
        writer.close()


def test_an_empty_segment_is_deleted_in_its_turn(tmp_path):
    (tmp_path / "door").mkdir()
    (tmp_path / "door/door-20300101T000000Z.wzr").touch()
    assert prune(tmp_path, None, 1, now=2**40) == [] and not list((tmp_path / "door").iterdir())
