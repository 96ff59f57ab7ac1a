"""Builds the encoder for boards, and runs it in emulators."""
