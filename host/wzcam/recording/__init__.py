"""Recordings of verified indices. docs/guide/recording.md defines the format."""
