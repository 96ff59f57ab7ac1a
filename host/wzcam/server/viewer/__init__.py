"""A hub over HTTP: the page, streams for other tools, and metrics."""
