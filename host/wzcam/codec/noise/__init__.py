"""Measures sensor noise and flicker from what a camera codes. See docs/design/noise.md."""
