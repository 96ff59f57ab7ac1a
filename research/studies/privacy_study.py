"""What a private region costs, and what a scrambled one leaks.

python -m research.studies.privacy_study CLIP X,Y,W,H [X,Y,W,H ...] [--picture OUT.png]
"""

import argparse
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

import wzcam
from wzcam.codec.transform import BASIS
from wzcam.media.metrics import plane_psnr
from wzcam.modes.privacy.encoder import MODES
from wzcam.tools.bench.on_air import conversation_bytes
from wzcam.transport.protocol.layout import ZIGZAG

Pictures = NDArray[np.uint8]
Floats = NDArray[np.float64]
KEY = bytes(range(32))
ROUNDS = 12


def run(clip: Pictures, **options: Any) -> tuple[Pictures, int]:
    frames = [frame for _, frame in wzcam.simulate(clip, **options)]
    return np.array([frame.planes[0] for frame in frames]), conversation_bytes(frames[-1].stats)


def psnr(clip: Pictures, decoded: Pictures) -> float:
    return float(np.mean([plane_psnr(*pair) for pair in zip(clip, decoded, strict=True)]))


def coefficients(pictures: Floats) -> Floats:
    count, height, width = pictures.shape
    blocks = pictures.reshape(count, height // 8, 8, width // 8, 8).swapaxes(2, 3)
    return np.asarray((BASIS @ blocks @ BASIS.T).reshape(*blocks.shape[:3], 64)[..., ZIGZAG])


def samples(values: Floats) -> Floats:
    count, rows, columns, _ = values.shape
    blocks = BASIS.T @ values[..., np.argsort(ZIGZAG)].reshape(count, rows, columns, 8, 8) @ BASIS
    return np.asarray(blocks.swapaxes(2, 3).reshape(count, 8 * rows, 8 * columns))


def blurred(pictures: Floats, passes: int) -> Floats:
    for axis in (1, 2) * passes:
        lines = np.moveaxis(pictures, axis, 0)
        lines = np.concatenate([lines[:1], lines, lines[-1:]])
        pictures = np.moveaxis((lines[:-2] + 2 * lines[1:-1] + lines[2:]) / 4, 0, axis)
    return pictures


def attack(scrambled: Pictures, permuted: bool) -> Pictures:
    """With no key: give the known sizes the signs and places that make block edges smooth."""
    known = coefficients(scrambled.astype(float))
    guess = known * (np.arange(64) == 0)
    for round_ in range(ROUNDS):
        smooth, sizes = coefficients(blurred(samples(guess), 6 - round_ // 3)), np.abs(known)
        for group in (slice(1, 15), slice(15, 64)) if permuted else ():
            ranks = np.abs(smooth[..., group]).argsort().argsort()
            sizes[..., group] = np.take_along_axis(np.sort(sizes[..., group]), ranks, -1)
        guess = np.clip(2 * smooth, -sizes, sizes)
        guess[..., 0] = known[..., 0]
    return np.asarray(samples(guess).round().clip(0, 255), np.uint8)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clip")
    parser.add_argument("regions", nargs="+", type=lambda text: tuple(map(int, text.split(","))))
    parser.add_argument("--picture", help="the last region as it is, as scrambled and as attacked")
    args = parser.parse_args()
    with wzcam.open_source(args.clip, gray=True, frames=75) as source:
        clip = np.array([planes[0] for planes in source])

    for feedback, modes in ((True, list(MODES)), (False, ["encrypt"])):
        (plain, size), (coarse, less) = (run(clip, qp=qp, feedback=feedback) for qp in (32, 34))
        per_db = math.log(size / less) / (psnr(clip, plain) - psnr(clip, coarse))
        print(f"feedback {feedback}: {size} bytes, {psnr(clip, plain):.2f} dB")
        for region in args.regions:
            for mode in modes:
                options = {"private": [region], "privacy_key": KEY, "privacy_mode": mode}
                decoded, spent = run(clip, feedback=feedback, **options)
                loss_db = psnr(clip, plain) - psnr(clip, decoded)
                cost = spent / size * math.exp(per_db * loss_db) - 1
                print(f"  {region} {mode}: {spent} bytes, {-loss_db:+.2f} dB, so {cost:+.1%}")

    x, y, width, height = region = args.regions[-1]
    inside = np.s_[:, y : y + height, x : x + width]
    views = {"source": clip[inside]}
    for mode in ("signs", "permute"):
        options = {"private": [region], "privacy_key": KEY, "privacy_mode": mode}
        views[mode] = run(clip, keyless_host=True, **options)[0][inside]
        views[f"{mode}, attacked"] = attack(views[mode], mode == "permute")
    for name, view in list(views.items())[1:]:
        print(f"{name}: {psnr(clip[inside], view):.1f} dB")
    if args.picture:
        from PIL import Image

        strip = np.hstack([view[len(clip) // 4] for view in views.values()])
        Image.fromarray(strip.repeat(3, 0).repeat(3, 1)).save(args.picture)


if __name__ == "__main__":
    main()
