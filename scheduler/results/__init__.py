"""What is made of a plan, whoever planned it: its tables, its figures and its reasons."""
