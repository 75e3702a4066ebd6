"""The parameters of the slice search and its bound.

They were chosen by experiment or judgement, and trade time for quality. None of them can make a
plan illegal or a bound untrue.
"""

import math

from ..tuning import Pace

# --- Effort ----------------------------------------------------------------------------------
# Up to this many tasks each gets the same effort. Past it the total grows as a square root, so
# that a default run of a large fleet still takes minutes at most.
FULL_EFFORT_TASKS = 1000
# A problem larger than that counts as solved within this gap, as it would for an integer solver. It
# then gets this share of the effort, which is enough to save slices and make trade-offs.
SOLVED_GAP, SOLVED_SHARE = 1e-4, 1 / 8
# Under a time limit, the seconds to leave for making the front's tables.
TABLES_S_PER_TASK = 2e-4
# A longer history keeps every second generation, then every fourth: no plot shows more.
MOST_SNAPSHOTS = 1000

# --- Which problems suit it ------------------------------------------------------------------
# The link search takes over when there are more task-window pairs than the first number, and a
# task's span outlasts the second number of windows in a row. Repairs are too slow from there on.
OPTIONS_ALWAYS_LISTED, FAR_DEADLINE_WINDOWS = 30_000, 60
# The slice search lists every terminal of a relay apart, which is slow for more than these.
MOST_RELAY_COPIES = 4

# --- The bound -------------------------------------------------------------------------------
# Relay time is priced in cells. Shorter ones than a guard tighten nothing; the count for each
# task keeps the work in proportion to the problem.
SHORTEST_CELL_S, ARC_CELLS_PER_TASK = 20, 600
# In a thinned problem, windows ranked lower than this are barely better than the free stand-ins.
PRICED_RANKS = 2
# Subgradients swing from round to round, around a small steady drift, as when all the prices in a
# crowded pass must rise together. So the drift gets more weight than the latest round.
SLICE_PACE = Pace(first_step=0.08, last_step=0.001, delay=2, drift_memory=0.95, drift_weight=15)

# --- AMOREA, where the paper gives no value --------------------------------------------------
# The most tasks that one destroy removes, as a share of all. Beyond it, a repair is a restart.
LARGEST_REMOVAL = 0.3
# For an offspring that dominates all of the elite, some of it, none but is undominated, or loses.
OPERATOR_REWARDS = (10, 6, 3, 1)
# How far an operator's weight moves toward its reward: it forgets in about five generations.
REACTION_FACTOR = 0.2
# The baselines' decoder: a gene moves a task's turn by up to this share of the top priority.
TURN_GENE_REACH = 0.3

# --- amorea-plus -----------------------------------------------------------------------------
# Work is counted in elementary steps, so that a seed gives the same plan on any machine. These are
# the work of a generation for each task, the fixed cost of a repair, and the work between two looks
# at the clock (about ten milliseconds).
WORK_PER_TASK, WORK_PER_REPAIR, WORK_AT_ONCE = 4000, 100, 400_000
# Offspring that trade utility for the other objectives in each generation, and each one's share
# of the work. The rest goes to utility, which is what most users pick by.
TRADE_OFFS, TRADE_OFF_SHARE = 2, 0.15
# Temperatures, as shares of what a handover costs: at first most extra handovers are accepted.
FIRST_TEMPERATURE, LAST_TEMPERATURE, TRADE_OFF_TEMPERATURE = 0.8, 0.01, 0.1
# The shares of the run by which the urgent tasks, and then all, must have cooled.
URGENT_COOLED, ALL_COOLED = 0.45, 0.95
# Under `soonest`, the share of a time limit, or the extra share of work, that goes to latency;
# and the temperatures for it, as shares of what a handover would delay one task.
SOONEST_SHARE, SOONEST_TEMPERATURES = 0.3, (1, 0.3, 0.1, 0.03, 0)
# Linear programmes in a run at full effort. Each costs several generations.
RETIMINGS = 12
# Slices in one of them, as the simplex method's time grows faster than its size.
RETIMED_AT_ONCE = 1000
# A cost for each slice, too small to buy volume, that settles ties at the end.
SLICE_TIE_BREAK = 1e-4
# Added to every operator's reward, as a share of the mean, so that none dies out.
BASE_REWARD = 0.2
# The most tasks that one move disturbs. Larger moves are almost never accepted.
MOST_TASKS_PER_MOVE = 12
# How often a task that has all it wants is still a move's focus, since it may be in another's way;
# and how often one that has left the warm start is put back.
FINISHED_FOCUS_CHANCE, RESTORE_CHANCE = 0.2, 0.3
# How often repairs go in order of time, or of priority, and else with the focus first.
BY_TIME_CHANCE, BY_PRIORITY_CHANCE, FOCUS_FIRST_CHANCE = 0.4, 0.1, 0.7
# How often repairs pay the bound's relay prices, and how often urgent tasks stop at their
# threshold. Each helps on crowded problems and hurts on others, so both are left to chance.
PRICED_CHANCE, TO_THRESHOLD_CHANCE = 0.4, 0.3
# Repairs misjudge gaps and priorities by up to this share, so that they differ.
REPAIR_NOISE = 0.3
# Keeps a task whose price is zero from paying without limit, as a share of its priority.
TASK_PRICE_FLOOR = 0.3


def effort_in_tasks(tasks: int) -> float:
    """The default effort is the same for each task up to a size, and then grows as a root."""
    return min(tasks, math.sqrt(FULL_EFFORT_TASKS * tasks))
