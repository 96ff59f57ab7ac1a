"""Streams and files from a camera that hears no host. docs/one-way.md defines them."""
