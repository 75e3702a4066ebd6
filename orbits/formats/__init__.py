"""Reading and writing the files that orbits come in."""
