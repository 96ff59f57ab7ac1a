"""The classic profile's tools, measured beside what their papers claim."""
