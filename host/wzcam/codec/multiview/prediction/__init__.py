"""How the live decoder predicts from other cameras. docs/design/multiview-model.md explains it."""
