"""Regions of the picture that only a key restores. docs/guide/privacy.md defines their packets."""
