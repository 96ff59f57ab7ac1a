"""Synthetic pictures, quantised as a camera would, for tests that need no link."""

import numpy as np

from wzcam.codec import transform
from wzcam.codec.decoder import Decoder
from wzcam.codec.scene import Picture
from wzcam.transport.protocol.layout import BlockLayout
from wzcam.transport.protocol.types import Slice, Steering, StreamInfo


def texture(seed, height=200, width=300):
    """Return a picture with detail at all scales, as natural ones have."""
    rng = np.random.default_rng(seed)
    frequency = np.hypot(np.fft.fftfreq(height)[:, None], np.fft.rfftfreq(width)) + 0.01
    spectrum = np.fft.rfft2(rng.normal(size=(height, width))) / frequency**1.7
    picture = np.fft.irfft2(spectrum, (height, width))
    return 128 + 40 * (picture - picture.mean()) / picture.std()


def in_steps(luma, qp):
    """Return a grey picture's (blocks, 64) coefficients, in steps of the quantiser."""
    layout = BlockLayout(luma.shape[1], len(luma), False)
    picture = Picture(layout)
    picture.load((np.rint(luma).clip(0, 255).astype(np.uint8),))
    return picture.coefficients(picture.origins, layout.count).T / transform.steps(qp)


def coded(luma, qp, number, blocks=None):
    """Return a grey picture's slice and indices, with all blocks coded unless some are named."""
    steps = in_steps(luma, qp)
    blocks = np.arange(len(steps)) if blocks is None else blocks
    indices = np.sign(steps) * np.floor(abs(steps) + transform.ROUNDING)
    header = Slice(
        *(Steering(not number, qp, qp, 0, 0, 0, 0), number, 0, 0, len(steps), True),
        *(np.array(blocks, np.int32), np.full(len(blocks), not number), (13,) * 7, 0, 0, 0),
    )
    return header, np.ascontiguousarray(indices[blocks], np.int16)


def replayed(pictures, qp=32, effort=Decoder.effort):
    """Return each grey picture's ideal bits, the decoded pictures, and the decoder."""
    decoder = Decoder(StreamInfo(pictures[0].shape[1], len(pictures[0]), False, qp))
    decoder.effort, bits, decoded = effort, [], []
    for number, picture in enumerate(pictures):
        bits.append(decoder.replay(*coded(picture, qp, number)))
        decoded.append(decoder.finish_frame()[0])
    return bits, decoded, decoder
