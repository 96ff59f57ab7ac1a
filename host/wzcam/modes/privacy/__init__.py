"""Regions of the picture that only a key restores. See docs/formats/privacy-1.md."""
