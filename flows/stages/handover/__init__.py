"""The stages that only a rolling run has: taking over from a plan, and listing what changed."""
