"""Wyner-Ziv video for low-power cameras: the host side."""
