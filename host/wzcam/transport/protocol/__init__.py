"""The host's side of the wire format. Nothing here does I/O."""
