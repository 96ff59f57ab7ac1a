"""The back end that needs no compiler. Its files are named after the reference encoder's stages.

Nothing here may allocate after set-up: no slices, tuples, exceptions or integers beyond 31 bits.
An assignment to four or more names makes a tuple.
Viper does not take `-> None`, so its functions that return nothing are marked `-> object`.
"""
