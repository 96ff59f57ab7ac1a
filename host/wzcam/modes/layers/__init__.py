"""Scalable streams: a conventional base, and Wyner-Ziv layers on it. See docs/guide/layers.md."""
