"""Running quality figures for a stream whose source is known, in bounded memory."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from functools import cache
from statistics import fmean

from wzcam.media.metrics import plane_psnr, psnr, rate_at
from wzcam.tools.bench.stills import code_jpeg
from wzcam.transport.protocol.types import Planes

MOST_SAMPLES = 16
JPEG_QUALITIES = range(1, 101)


@dataclass(frozen=True)
class Quality:
    psnr: float
    psnr_y: float
    worst_psnr: float
    jpeg_bytes: int | None  # for the whole stream at equal PSNR; None if JPEG has no such setting


class QualityMeter:
    def __init__(self) -> None:
        self.frames = 0
        self._psnr_sum = self._luma_sum = 0.0
        self._worst = math.inf
        self._samples: list[Planes] = []
        self._stride = 1

    @property
    def psnr(self) -> float:
        return self._psnr_sum / self.frames

    def add(self, source: Planes, decoded: Planes) -> None:
        value = psnr(source, decoded)
        self._psnr_sum += value
        self._luma_sum += value if len(source) == 1 else plane_psnr(source[0], decoded[0])
        self._worst = min(self._worst, value)
        # Thinning as the stream grows keeps the samples evenly spread, whatever its length.
        if self.frames % self._stride == 0:
            self._samples.append(source)
            if len(self._samples) > MOST_SAMPLES:
                self._samples = self._samples[::2]
                self._stride *= 2
        self.frames += 1

    def result(self) -> Quality | None:
        if not self.frames:
            return None
        return Quality(self.psnr, self._luma_sum / self.frames, self._worst, self._jpeg_bytes())

    def _jpeg_bytes(self) -> int | None:
        @cache
        def point(quality: int) -> tuple[float, float]:
            sizes, pictures = zip(*code_jpeg(self._samples, quality), strict=True)
            return fmean(sizes), fmean(map(psnr, self._samples, pictures))

        above = bisect_left(JPEG_QUALITIES, self.psnr, key=lambda quality: point(quality)[1])
        neighbours = JPEG_QUALITIES[max(above - 1, 0) : above + 1]
        size = rate_at([point(quality) for quality in neighbours], self.psnr)
        return None if size is None else round(size * self.frames)
