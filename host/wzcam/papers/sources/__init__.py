"""The papers' ways to guess a frame from other cameras."""
