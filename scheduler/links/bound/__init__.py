"""The link search's bound on utility, by Lagrangian relaxation.

As in the slice search's bound, tasks and relay time have prices and each imager plans alone. Here a
link earns, at each moment, the highest price among its imager's open tasks. So an imager sees one
price curve, and no tasks. Limited storage adds a rent on data that waits on board.
"""
