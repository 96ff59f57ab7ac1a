"""What each effort's list decoding needs and takes, on codewords of the training clips."""

import argparse
import time
from functools import partial
from pathlib import Path

import numpy as np

from research.studies.code_study import shortest
from research.training.codewords import Sample, collect
from wzcam.codec import kernels
from wzcam.codec.effort import Effort
from wzcam.codec.syndrome import Attempt, decode_attempts
from wzcam.transport.protocol.codewords import mix, slot_count, syndrome_order
from wzcam_hil.reference import syndrome as reference

USUAL_EXCESS = 1.35  # about what a live camera sends, over the ideal length
CHECK_BITS = 31  # so that no wrong candidate passes


def whole_attempt(sample: Sample) -> Attempt:
    """Take each label bit as an index of 0 or -1 in a block of its own."""
    order = syndrome_order(slot_count(sample.bits.size))
    sent = reference.polar_transform(reference.scatter(sample.bits.astype(np.int64)))[order]
    hashes = mix(np.flatnonzero(sample.bits) << 19 | 0x1FFF)
    check, planes = int(hashes.sum(dtype=np.uint32)) >> 32 - CHECK_BITS, np.ones(1, np.int32)
    return Attempt(sample.ratios[:, None], sent.astype(np.uint8), planes, 0, check, CHECK_BITS)


def decodes(attempt: Attempt, effort: Effort, length: int) -> bool:
    (found,) = decode_attempts([attempt._replace(syndrome=attempt.syndrome[:length])], effort)
    return found is not None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", type=Path, help="a folder of training clips")
    kernels.set_threads(1)
    samples = [
        s for s in collect(parser.parse_args().clips, 20, seed=2) if 30 < s.ideal_bits < 2100
    ]
    pairs = [(whole_attempt(sample), sample.ideal_bits) for sample in samples]
    print(f"{len(pairs)} codewords\n| effort | need over the ideal | decoded | ms an attempt |")
    for effort in Effort:
        need = sum(shortest(partial(decodes, one, effort), ideal)[0] for one, ideal in pairs)
        started = time.process_time()
        share = np.mean([decodes(one, effort, int(USUAL_EXCESS * ideal)) for one, ideal in pairs])
        each_ms = 1000 * (time.process_time() - started) / len(pairs)
        excess = need / sum(ideal for _, ideal in pairs)
        print(f"| {effort} | {excess:.3f} | {share:.0%} | {each_ms:.2f} |", flush=True)


if __name__ == "__main__":
    main()
