"""Measurements behind the design."""
