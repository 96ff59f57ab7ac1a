"""The classic profile: the Wyner-Ziv codec of the papers, on the host only."""
