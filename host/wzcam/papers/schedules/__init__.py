"""Several classic cameras on a line, decoded jointly. See docs/design/classic.md."""
