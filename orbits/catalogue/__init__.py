"""Which objects a scenario stands for: their sources, duplicates and health."""
