"""A float64 encoder that reads as docs/formats/live-1.md does, one file a stage.

It shares no code with the C core or the host, so that agreement with them is evidence. In the order
of the data: `planes`, `selection`, `transform`, `slices`; the codes `change_map`, `syndrome`,
`checks` and `plain`; then `requests`, `answers` and the protocol in `encoder`. With no feedback,
`policy`, `one_way_blocks` and `one_way` read as docs/formats/one-way-1.md does.
"""

from wzcam_hil.reference.encoder import Encoder

__all__ = ["Encoder"]
