"""How the live decoder predicts from other cameras. docs/design/multiview.md explains it."""
