"""A scene through each source and each fusion."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from statistics import fmean
from time import process_time

import numpy as np

from wzcam.codec.interpolation.frames import Interpolation
from wzcam.media.metrics import psnr
from wzcam.papers.bench.multiview.coding import Decoder
from wzcam.papers.bench.multiview.frames import wyner_ziv_frames
from wzcam.papers.bench.multiview.fusions import FUSIONS, choices
from wzcam.papers.bench.multiview.scenes import Scene
from wzcam.papers.classic.references import rounded
from wzcam.papers.classic.settings import ClassicSettings
from wzcam.papers.classic.transform import cropped
from wzcam.papers.sources.catalogue import SOURCES
from wzcam.papers.sources.surroundings import Source, Unavailable
from wzcam.transport.protocol.types import Planes

METHODS = (*(source.name for source in SOURCES), *FUSIONS)


@dataclass(frozen=True)
class Figures:
    """Means over the frames. Times are of the processor."""

    guess_psnr: float
    bits: float  # parity, and the camera's mask if there is one
    mask_bits: float
    psnr: float
    milliseconds: float  # to make the guess
    setup_milliseconds: float  # once, to learn the geometry


@dataclass
class Results:
    scene: Scene
    frames: list[int]  # those that are Wyner-Ziv coded
    key_bits: float  # of the same frames, coded as key frames
    key_psnr: float
    figures: dict[str, Figures] = field(default_factory=dict)  # by method
    skipped: dict[str, str] = field(default_factory=dict)  # likewise, the reason
    shares: dict[str, float] = field(default_factory=dict)  # of the ideal fusion, by source
    pictures: dict[str, Planes] = field(default_factory=dict)  # the first frame's guesses


def measure(scene: Scene, settings: ClassicSettings, on_method: Callable[[str], None]) -> Results:
    return _Run(scene, settings).all(on_method)


class _Run:
    def __init__(self, scene: Scene, settings: ClassicSettings) -> None:
        self._scene, self._settings = scene, settings
        self._frames = frames = wyner_ziv_frames(scene, settings)
        self._results = Results(
            scene,
            [frame.time for frame in frames],
            fmean(frame.as_key.bits for frame in frames),
            fmean(self._psnr(frame.original, frame.as_key.picture) for frame in frames),
        )
        self._spent = 0.0  # milliseconds

    def all(self, on_method: Callable[[str], None]) -> Results:
        sources = {source.name: source for source in SOURCES}
        for name in METHODS:
            try:
                if name in sources:
                    self._measure_source(sources[name])
                else:
                    self._measure_fusion(name)
            except Unavailable as error:
                self._results.skipped[name] = str(error)
            on_method(name)
        self._share_out()
        return self._results

    def _measure_source(self, source: Source) -> None:
        with self._timed():
            predict = source.prepare(self._frames[0].around)
        setup = self._lap()
        with self._timed():
            guesses = [predict(frame.around) for frame in self._frames]
        decoder, rows = Decoder(self._settings), []
        for frame, guess in zip(self._frames, guesses, strict=True):
            decoded = decoder.decode(frame.coded, guess)
            picture = decoded.picture
            if source.improve:
                with self._timed():
                    guess = source.improve(frame.around, guess, picture)
                picture = decoder.again(frame.coded, decoded, guess)
            frame.material.guesses[source.name] = guess
            rows.append((guess, decoded.parity_bits, 0, picture))
        self._record(source.name, rows, setup)

    def _measure_fusion(self, name: str) -> None:
        with self._timed():
            fused = [FUSIONS[name](frame.material) for frame in self._frames]
        decoder, rows = Decoder(self._settings), []
        for frame, (guess, mask_bits) in zip(self._frames, fused, strict=True):
            decoded = decoder.decode(frame.coded, guess)
            rows.append((guess, decoded.parity_bits, mask_bits, decoded.picture))
        self._record(name, rows, 0.0)

    def _record(
        self, name: str, rows: list[tuple[Interpolation, int, int, Planes]], setup: float
    ) -> None:
        sides, parity_bits, mask_bits, pictures = zip(*rows, strict=True)
        guesses = [rounded(side.guess) for side in sides]
        originals = [frame.original for frame in self._frames]
        self._results.pictures[name] = cropped(guesses[0], [self._scene.shape])
        self._results.figures[name] = Figures(
            fmean(map(self._psnr, originals, guesses)),
            fmean(parity_bits) + fmean(mask_bits),
            fmean(mask_bits),
            fmean(map(self._psnr, originals, pictures)),
            self._lap() / len(rows),
            setup,
        )

    def _share_out(self) -> None:
        names = list(self._frames[0].material.of_all())
        if len(names) > 1:
            materials = (frame.material for frame in self._frames)
            best = np.array([choices(m.original, list(m.of_all().values())) for m in materials])
            self._results.shares = {name: float((best == n).mean()) for n, name in enumerate(names)}

    def _psnr(self, original: Planes, picture: Planes) -> float:
        return psnr(original, cropped(picture, [self._scene.shape]))

    @contextmanager
    def _timed(self) -> Iterator[None]:
        start = process_time()
        yield
        self._spent += 1000 * (process_time() - start)

    def _lap(self) -> float:
        spent, self._spent = self._spent, 0.0
        return spent
