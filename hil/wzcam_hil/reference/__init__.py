"""A float64 encoder that reads as docs/formats/live-2.md does, one file a stage.

It shares no code with the C core or the host, so that agreement with them is evidence. In the order
of the data: `planes`, `signature`, `selection`, `transform`, `slices`; the codes `change_map`,
`syndrome`, `checks` and `plain`; `opening` and `ring`; then the protocol in `description`,
`replies`, `answers`, `stream` and `feedback`. With no feedback, `policy`, `one_way_blocks` and
`one_way` read as docs/formats/one-way-1.md does. `released` is the camera of version 1.
"""

from wzcam_hil.reference.encoder import Encoder
from wzcam_hil.reference.released.encoder import ReleasedEncoder

__all__ = ["Encoder", "ReleasedEncoder"]
