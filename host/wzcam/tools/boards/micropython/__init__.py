"""Building, starting and driving MicroPython interpreters that run the `wzcam` board package."""
