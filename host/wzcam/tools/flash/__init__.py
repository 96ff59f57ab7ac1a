"""`wzcam flash`: builds a camera program, writes it to a board, and confirms that it runs."""
