"""Chooses between a temporal and an inter-view guess, sample by sample.

After section 5.5.5 of Ouaret, "Selected Topics on Distributed Video Coding". Each rule returns a
mask of luma samples or blocks, True where the inter-view guess is to be used. Planes are padded.
"""

from wzcam.papers.fusion.decoder_driven import by_key_frames, by_motion
from wzcam.papers.fusion.encoder_driven import by_camera_mask, camera_mask
from wzcam.papers.fusion.masks import Mask, fuse

__all__ = ["Mask", "by_camera_mask", "by_key_frames", "by_motion", "camera_mask", "fuse"]
