"""Mutated recordings and sealed packets. The tests run a few; for more:

python tests/host/support/mutation_runs.py 100000
"""

import io
import random
import resource
import sys
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from protocol_fixtures import mutate

from wzcam.errors import WzcamError
from wzcam.recording import playback, records
from wzcam.recording.playback import Moment, RecordedFrame
from wzcam.recording.reader import Reader
from wzcam.transport.link.framing import unframe
from wzcam.transport.link.seal import CameraSeal, HostSeal
from wzcam.transport.protocol.layout import BlockLayout
from wzcam.transport.protocol.types import Planes, Slice, StreamInfo

GOLDEN = Path(__file__).parents[2] / "golden" / "recording.wzr"


class IndexScreen:
    """A decoder whose picture is each block's latest indices and qp, exactly."""

    def __init__(self, info: StreamInfo) -> None:
        self.rows = np.zeros((BlockLayout(info.width, info.height, info.colour).count, 65), "<i2")

    def replay(self, header: Slice, indices: NDArray[np.int16]) -> None:
        steering = header.steering
        qp = np.where(header.settled, steering.qp_settled, steering.qp_changed)
        self.rows[header.blocks] = np.column_stack([indices, qp])

    def finish_frame(self) -> Planes:
        return (self.rows.view(np.uint8).copy(),)


def read(data: bytes, start: Moment = 0.0) -> tuple[list[RecordedFrame], str]:
    """Return the frames, and the error that followed them if one did."""
    frames: list[RecordedFrame] = []
    try:
        for frame in playback.frames(Reader(io.BytesIO(data), "F"), IndexScreen, start):
            frames.append(frame)
    except WzcamError as error:
        return frames, str(error)
    return frames, ""


def verified(frames: list[RecordedFrame]) -> list[tuple[int, int, bytes]]:
    return [(f.number, f.time_ms, f.planes[0].tobytes()) for f in frames if not f.concealed]


def parts_of(data: bytes) -> list[tuple[int, bytes]]:
    unframed = (unframe(chunk) or b"" for chunk in data.split(b"\0") if chunk)
    return [(record[0], record[1:-4]) for record in unframed]


def packed(parts: list[tuple[int, bytes]]) -> bytes:
    data, chain = b"", 0
    for kind, body in parts:
        record, chain = records.pack(kind, body, chain)
        data += record
    return data


def _damaged(data: bytes, rng: random.Random) -> bytes:
    if rng.random() < 0.6:
        return mutate(data, rng)
    chunks = data.split(b"\0\0")
    a, b = rng.randrange(len(chunks)), rng.randrange(len(chunks))
    chunks[a : a + rng.randrange(3)] = chunks[b : b + rng.randrange(3)]
    return b"\0\0".join(chunks)


def _links(data: bytes) -> set[tuple[bytes, bytes]]:
    """Return each picture's code, with the code that it will be decoded after if it needs one."""
    links, before = set(), b""
    with suppress(WzcamError):
        for entry in Reader(io.BytesIO(data), "F"):
            if entry.code:
                code = entry.number.to_bytes(4) + entry.code
                links.add((before if entry.kind == records.FRAME else b"", code))
                before = code
    return links


def mutate_recordings(count: int, seed: int = 0) -> Counter[str]:
    """Of ten files, eight are damaged and only parsed, and one is damaged and decoded.

    The last is forged, with sound checksums, to reach the code behind them.
    """
    rng, data = random.Random(seed), GOLDEN.read_bytes()
    truth, parts = set(verified(read(data)[0])), parts_of(data)
    links = _links(data)
    outcomes: Counter[str] = Counter()
    for turn in range(count):
        if turn % 10 > 1:
            assert _links(_damaged(data, rng)) <= links, f"a wrong record, at turn {turn}"
            outcomes["damaged, parsed"] += 1
            continue
        if turn % 2:
            frames, error = read(_damaged(data, rng))
            assert truth.issuperset(verified(frames)), f"a wrong picture, at turn {turn}"
        else:
            at = rng.randrange(len(parts))
            changed = mutate(bytes([parts[at][0]]) + parts[at][1], rng) or b"\4"
            frames, error = read(
                packed([*parts[:at], (changed[0], changed[1:]), *parts[at + 1 :][:2]])
            )
        outcomes[("forged", "damaged")[turn % 2] + (", reported" if error else ", read")] += 1
    return outcomes


def mutate_sealed_packets(count: int, seed: int = 0) -> int:
    """Offer each end changed copies of packets that it has yet to see. Return how many."""
    rng, key = random.Random(seed), bytes(range(32))
    refused = 0
    while refused < count:
        camera, host = CameraSeal(key, rng.randbytes(12)), HostSeal(key)
        packet = camera.wrap(b"\x80hello")
        for turn in range(8):  # announcement, invitation, proof, and then requests and answers
            end = (host, camera)[turn % 2]
            for changed in (mutate(packet, rng) for _ in range(10)):
                if changed != packet:
                    assert end.unwrap(changed) is None
                    refused += 1
            opened = end.unwrap(packet)
            assert opened is not None and end.unwrap(packet) is None
            packet = opened.reply or end.wrap(b"\1" + rng.randbytes(rng.randrange(60)))
    return refused


if __name__ == "__main__":
    wanted = int(sys.argv[1])
    print("sealed packets refused:", mutate_sealed_packets(wanted))
    print("recordings:", dict(mutate_recordings(wanted)))
    print("peak memory:", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024, "MB")
