"""Streams other than the default. Each costs nothing while it is off."""
