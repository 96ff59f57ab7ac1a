"""One Wyner-Ziv frame, from its side information to its verified picture."""

from wzcam.classic.codewords import lay_out
from wzcam.classic.estimate import Estimate, rebuilt
from wzcam.classic.fetching import Fetcher
from wzcam.classic.noise import NoiseModel
from wzcam.classic.opening import WynerZivHeader
from wzcam.classic.quantiser import Symbols
from wzcam.classic.references import Predictor
from wzcam.classic.settings import ClassicSettings
from wzcam.classic.stored import Verified
from wzcam.protocol.queries import Dialogue, together
from wzcam.protocol.types import Planes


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
