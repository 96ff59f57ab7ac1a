"""The receiving loop, the hub that runs it for many cameras, and the web page."""
