"""Where satellites and the Sun are at a given time."""
