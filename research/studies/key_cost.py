"""What a link key adds on air: python -m research.studies.key_cost CLIP [--latency SECONDS]"""

import argparse

import wzcam
from wzcam.tools.bench.on_air import conversation_bytes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clip")
    parser.add_argument("--latency", type=float, default=0.0)
    args = parser.parse_args()
    with wzcam.open_source(args.clip, gray=True) as source:
        clip = [planes[0] for planes in source]
    sizes = []
    for key in (None, bytes(range(32))):
        run = wzcam.simulate(clip, key=key, latency=args.latency, pace=True)
        stats = [frame.stats for _, frame in run][-1]
        sizes.append(conversation_bytes(stats))
        print(
            f"{'with a' if key else 'with no'} key: {sizes[-1]} bytes on air, in "
            f"{stats.packets_received} packets up and {stats.packets_sent} down"
        )
    print(f"a key adds {sizes[1] / sizes[0] - 1:.1%}")


if __name__ == "__main__":
    main()
