"""The bare-metal firmware: building it, and running it in QEMU or on a board."""
