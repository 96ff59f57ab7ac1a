"""Several classic cameras on a line, decoded jointly; docs/classic-multiview.md describes it."""
