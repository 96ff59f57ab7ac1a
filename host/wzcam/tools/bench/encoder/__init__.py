"""`wzcam bench encoder`: what the encoder costs in instructions, memory and energy."""
