"""The scheduling problem: its rules, tasks and windows, as every planner is given them."""
