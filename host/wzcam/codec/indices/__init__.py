"""A frame's verified indices, and the fixed code that holds them."""
