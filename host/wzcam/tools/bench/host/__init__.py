"""Measures a hub from outside: real cameras on loopback, and viewers over HTTP."""
