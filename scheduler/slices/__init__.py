"""The slice search: the paper's model, its algorithms and their bound. It takes no new rules."""
