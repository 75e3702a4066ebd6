"""The bounds of the link search: on utility by Lagrangian relaxation, and on latency.

As under the paper's rules, tasks and relay time have prices and each imager plans alone. Here a
link earns, at each moment, the highest price among its imager's open tasks, so the imager's
problem knows one price curve and no tasks. Storage adds a rent on data that waits.
"""
