"""Recordings of verified indices. docs/formats/recording-1.md defines the format."""
