"""Guesses at a block's coefficients, one file a source. The model weighs them."""
