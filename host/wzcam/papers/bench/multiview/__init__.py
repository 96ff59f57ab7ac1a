"""The multi-view papers' sources and fusions, measured."""
