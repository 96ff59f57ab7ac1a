"""The papers' claims, measured."""
