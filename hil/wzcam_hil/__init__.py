"""Boards as test fixtures, the float reference encoder and the encoder bench."""
