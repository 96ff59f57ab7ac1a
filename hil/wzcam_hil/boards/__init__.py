"""Every place that an encoder can run, as a test fixture."""
