"""Streams and files from a camera that hears no host. docs/guide/one-way.md defines them."""
