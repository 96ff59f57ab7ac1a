"""Links, packets and the session: everything between a camera's bytes and its slices."""
