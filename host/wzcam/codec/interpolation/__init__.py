"""Side information from the pictures on both sides of a frame, for layers and the papers."""
