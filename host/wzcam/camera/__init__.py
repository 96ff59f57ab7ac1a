"""Plays a source as a board would: on a real link, into a file, or in a simulation."""
