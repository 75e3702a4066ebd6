"""Finding the edges of every window."""
