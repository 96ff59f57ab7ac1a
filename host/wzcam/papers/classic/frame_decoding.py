"""One Wyner-Ziv frame, from its side information to its verified picture."""

from wzcam.papers.classic.codewords import lay_out
from wzcam.papers.classic.estimate import Estimate, rebuilt
from wzcam.papers.classic.fetching import Fetcher
from wzcam.papers.classic.noise import NoiseModel
from wzcam.papers.classic.opening import WynerZivHeader
from wzcam.papers.classic.quantiser import Symbols
from wzcam.papers.classic.queries import Dialogue, together
from wzcam.papers.classic.references import Predictor
from wzcam.papers.classic.settings import ClassicSettings
from wzcam.papers.classic.stored import Verified
from wzcam.transport.protocol.types import Planes


def decode_frame(
    fetcher: Fetcher,
    header: WynerZivHeader,
    references: Predictor,
    settings: ClassicSettings,
    noise: NoiseModel,
) -> Dialogue[tuple[Planes, Verified]]:
    estimate = Estimate(references, settings, noise)
    groups = estimate.groups(header)
    bands = lay_out(settings, header.ranges, groups)
    yield from fetcher.begin(groups, bands)
    found: dict[int, Symbols] = {}
    for stage in estimate.stages(bands):
        some = [bands[number] for number in stage]
        symbols = yield from together([fetcher.fetch(b, estimate.model(b)) for b in some])
        estimate.absorb(some, symbols)
        found.update(zip(stage, symbols, strict=True))
    symbols = [found[number] for number in range(len(bands))]
    if (yield from fetcher.verify(bands, symbols)):
        picture = rebuilt(references, settings, noise, bands, symbols)
    else:
        picture = estimate.finish()
    return picture, Verified(groups, symbols)
