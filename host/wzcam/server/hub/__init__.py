"""Many cameras at once: ports in one process, and each camera's decoder in a worker of its own."""
