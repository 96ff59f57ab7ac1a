"""The commands, the benches and flashing."""
