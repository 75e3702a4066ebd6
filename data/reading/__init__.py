"""Users' text, sheets, numbers and times, read the same way wherever they come from."""
