"""The ways to a board, one for each vendor tool."""
