"""Ways to carry packets between a camera and a host."""
