"""The commands under `wzcam bench`."""
