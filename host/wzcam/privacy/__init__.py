"""Regions of the picture that only a key restores. docs/privacy.md defines their packets."""
