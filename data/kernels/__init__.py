"""What compiled code is declared with."""
