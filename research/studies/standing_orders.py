"""What the standing orders cost: python -m research.studies.standing_orders CLIP... [--set A=B]

Runs the real camera and host in virtual time. `--set` tries another value for a number in
`wzcam.codec.standing_orders`, or with a dot, for a field of one of its policies: BATCH.margin=2.
"""

import argparse
from itertools import islice

import wzcam
from wzcam.camera.description import CameraDescription
from wzcam.camera.simulation import HostSetup, simulate
from wzcam.codec import standing_orders
from wzcam.codec.decoder import Decoder
from wzcam.tools.bench.on_air import conversation_bytes
from wzcam.transport.protocol.types import StreamInfo


def override(assignment: str) -> None:
    path, value = assignment.split("=")
    name, _, field = path.partition(".")
    old = getattr(standing_orders, name)
    setattr(standing_orders, name, old._replace(**{field: float(value)}) if field else float(value))


def measure(clip: str, camera: CameraDescription, count: int) -> str:
    decoders = []

    def make_decoder(info: StreamInfo) -> Decoder:
        decoders.append(Decoder(info))
        return decoders[-1]

    with wzcam.open_source(clip, gray=True) as source:
        frames = [source.format.pack(planes) for planes in islice(source, count)]
        settings = camera.settings(source.format)
    run = simulate(frames, settings, host=HostSetup(make_decoder=make_decoder), pace=True)
    stats = [frame.stats for _, frame in run][-1]
    return (
        f"{conversation_bytes(stats) / len(frames):.0f} bytes on air and "
        f"{stats.packets_sent / len(frames):.2f} replies a frame, syndromes "
        f"{stats.bits.syndromes / decoders[-1].ideal_bits:.2f} times their ideal length, "
        f"{stats.concealed_frames} frames dropped"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", nargs="+")
    parser.add_argument("--qp", type=int, default=32)
    parser.add_argument("--frames", type=int, default=150)
    parser.add_argument("--latency", type=float, default=0.0)
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE")
    args = parser.parse_args()
    for assignment in args.set:
        override(assignment)
    camera = CameraDescription(qp=args.qp, latency=args.latency)
    for clip in args.clips:
        print(f"{clip}: {measure(clip, camera, args.frames)}")


if __name__ == "__main__":
    main()
