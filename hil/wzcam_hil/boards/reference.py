"""The float reference as a board. pyproject.toml enters it in the product's catalogue."""

from contextlib import nullcontext

from wzcam.camera.features import BackEnd
from wzcam.tools.boards.catalogue import Entry
from wzcam_hil.reference import Encoder
from wzcam_hil.reference.layers import ReferenceLayers

BOARD = Entry(BackEnd.REFERENCE, lambda settings: nullcontext(Encoder(settings)), ReferenceLayers)
