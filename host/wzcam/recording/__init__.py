"""Recordings of verified indices. docs/recording.md defines the format."""
