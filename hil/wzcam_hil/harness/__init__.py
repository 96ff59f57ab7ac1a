"""Drives a board beside the reference, and writes the golden streams."""
