"""How the live decoder predicts from other cameras. docs/multiview-model.md explains it."""
