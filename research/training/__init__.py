"""Scripts that fit the weights and tables that wzcam ships."""
