"""Rolling plans: each run continues the plan before it.

`handover` decides which of the previous plan's links stand and what is left of its tasks,
`replanning` plans around those links, and `changes` compares the two plans.
"""
