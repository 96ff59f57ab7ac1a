"""Video in and out, still pictures, and quality metrics."""
