"""The host's side of docs/formats/live-2.md, in which the camera leads. Nothing here does I/O."""
