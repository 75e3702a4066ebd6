"""The algorithms that the paper compares AMOREA with."""
