"""Stored streams: the files that a one-way camera writes by itself."""
