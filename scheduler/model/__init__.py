"""The scheduling problem as compact arrays, and the plans that every algorithm builds on them."""
