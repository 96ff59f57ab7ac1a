"""Streams and files from a camera that hears no host. docs/formats/one-way-1.md defines them."""
