"""Every number that was chosen by experiment or judgement, with its reason.

None of them can make a plan illegal or a bound untrue. They trade time for quality.
"""

from typing import NamedTuple


class Pace(NamedTuple):
    """How prices move. Steps are relative, and fall with the share of rounds done to a power."""

    first_step: float
    last_step: float
    delay: int
    drift_memory: float
    drift_weight: float


# --- Effort ---------------------------------------------------------------------------------
# Up to this many tasks each gets the same effort. Past it the total grows as a square root, so
# that a default run of a large fleet still takes minutes at most.
FULL_EFFORT_TASKS = 1000
# Such a large problem counts as solved within this gap, at which integer solvers stop too. What is
# left is to save slices and to make trade-offs, and this share of the work does nearly all of that.
SOLVED_GAP, SOLVED_SHARE = 1e-4, 1 / 8
# A longer history keeps every second generation, then every fourth: no plot shows more.
MOST_SNAPSHOTS = 1000

# --- Large window tables --------------------------------------------------------------------
# About 160 MB of windows. A longer table is thinned while it is read.
ROWS_HELD = 4_000_000
# More task-window pairs than both of these slow the search by more than they add to a plan.
OPTIONS_PER_TASK, OPTIONS_NEVER_THINNED = 120, 500_000
# The link search lists no pairs, and so affords this many windows for each task.
LINK_WINDOWS_PER_TASK = 30
# It takes over from the slice search, in problems of more pairs than the first number, once a task
# outlasts the second number of windows in turn. From there the slice search's repairs are too slow.
OPTIONS_ALWAYS_LISTED, FAR_DEADLINE_WINDOWS = 30_000, 60
# The slice search lists every terminal of a relay apart, which is slow for more than these.
MOST_RELAY_COPIES = 4
# A window goes once this many better ones contain it: they will hardly all be taken.
DEEPEST_RANK = 8
# Each tier is a quarter of the relays of the one below, which spreads a formation of about 64.
RELAY_TIERS = 4

# --- The bound under the paper's rules ------------------------------------------------------
# Relay time is priced in cells. Shorter ones than a guard tighten nothing; the count for each
# task keeps the work in proportion to the problem.
SHORTEST_CELL_S, ARC_CELLS_PER_TASK = 20, 600
# In a thinned problem, windows ranked lower than this are barely better than the free stand-ins.
PRICED_RANKS = 2
# Steps of the dynamic programme for each task, within the rounds in which prices can settle.
BOUND_STEPS_PER_TASK, FEWEST_BOUND_ROUNDS, MOST_BOUND_ROUNDS = 200_000, 60, 400
# Under a time limit: the most that the bound takes of it, and how many times the usual rounds.
BOUND_TIME_SHARE, TIMED_BOUND_ROUNDS = 0.25, 4
# Opening task prices and the floor under each price's step, as shares of the median priority.
OPENING_PRICE, PRICE_STEP_FLOOR = 0.7, 0.5
# Subgradients leap from one round to the next. What lasts is a small drift, as when all the prices
# in a crowded pass must rise together, so the recent mean counts for more than the latest round.
SLICE_PACE = Pace(first_step=0.08, last_step=0.001, delay=2, drift_memory=0.95, drift_weight=15)
# That makes prices swing, so it counts for less when there are fewer rounds in which to settle.
ROUNDS_TO_SETTLE = 400
# The memories of each subgradient's running size, and of the running mean of the prices.
SIZE_MEMORY, MEAN_PRICE_MEMORY = 0.98, 0.8

# --- AMOREA, where the paper gives no value -------------------------------------------------
# The most tasks that one destroy removes, as a share of all. Beyond it, a repair is a restart.
LARGEST_REMOVAL = 0.3
# For an offspring that dominates all of the elite, some of it, none but is undominated, or loses.
OPERATOR_REWARDS = (10, 6, 3, 1)
# How far an operator's weight moves toward its reward: it forgets in about five generations.
REACTION_FACTOR = 0.2
# The baselines' decoder: a gene moves a task's turn by up to this share of the top priority.
TURN_GENE_REACH = 0.3

# --- amorea-plus under the paper's rules ----------------------------------------------------
# Work is counted in elementary steps, so that a seed gives the same plan on any machine.
# One generation's for each task; one repair's fixed cost; and about ten milliseconds' worth,
# after which the clock is read again.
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

# --- amorea-plus's link search --------------------------------------------------------------
# Work in each generation, for each task and for each link that an imager could hold in turn.
LINK_WORK_PER_TASK = 600
# The phases' parts of the budget, where a problem has them. `soonest` doubles that of latency.
CHOICE_SHARE, PACKING_SHARE, POLISHING_SHARE, LATENCY_SHARE = 0.6, 0.3, 1.5, 0.12
# The most tasks of one imager that exact evaluation pays for, and the most if each has a setup.
POLISHED_TASKS, POLISHED_TASKS_WITH_SETUPS = 20, 150
# Its first and last temperature, as below, and its work for each task between two checkpoints.
POLISHING_TEMPERATURES, POLISHING_WORK_AT_ONCE = (0.2, 0.003), 1000
# Each level of priority is one more run of the queue, so close ones are merged to this many.
PRIORITY_LEVELS = 6
# A block is as long as a few windows, so that a move can replace whole links; but of no more
# events than keep an evaluation near a microsecond; and yet many handovers long.
BLOCK_LINKS, BLOCK_EVENTS, BLOCK_HANDOVERS = 3, 120, 12
# How many events past a task's deadline its effect on other tasks is followed.
LOOKAHEAD_EVENTS = 200
# Each sweep starts from new block edges, so more and lighter ones mix better.
SWEEPS_PER_PHASE, FIRST_MOVES_PER_LINK, MOST_MOVES_PER_LINK = 30, 8, 5000
# A small problem gets about this many in each sweep, however low the effort: they take no time.
FEWEST_MOVES = 20_000
# First and last temperatures, as shares of what a handover costs in worth, or in latency.
# Packing starts from a good plan, and so stays cool.
CHOICE_TEMPERATURES, PACKING_TEMPERATURES = (0.15, 0.003), (0.02, 0.002)
LATENCY_TEMPERATURES = (0.2, 0.01)
# Where handovers are free, temperatures are as if they took this long.
SHORTEST_HANDOVER_S = 10
# What a link costs, in temperatures. Without it, free handovers would splinter the links.
LINK_COST = 1
# What a move and a block cost besides their evaluations, in steps of the queue.
WORK_PER_LINK_MOVE, WORK_PER_BLOCK = 40, 20_000
# Windows and events in half a block, below which setting it up is most of the work.
FEWEST_IN_BLOCK = 32
# How often a move forces a new link in, or makes one longer. The rest make one shorter, which
# seldom gains by itself.
NEW_LINK_CHANCE, LONGER_LINK_CHANCE = 0.4, 0.45
# How often freed time is offered to a new link before its neighbours grow into it, and after; and
# how many windows are tried for that. Either order finds plans that the other cannot.
REFILL_FIRST_CHANCE, REFILL_LAST_CHANCE, REFILL_TRIES = 0.25, 0.6, 6
# How often a packing move also changes which tasks are sent, and how often it takes on two, as
# two small files may fill the room of a large one.
REPACK_CHANCE, TWO_TASKS_CHANCE = 0.8, 0.3
# It ejects at most so many, each the cheapest of at least so many. More would rarely be accepted.
MOST_EJECTED, EJECTION_SAMPLE = 4, 5
# How often a polishing move changes the order of turns, alone or with a link.
REORDER_CHANCE = 0.3
# Orders of its tasks that an imager tries, while some task falls short of what the search gave it.
FILLING_TRIES = 12

# --- The link search's bound ----------------------------------------------------------------
# Cells of relay time, for each task and each window, and the shortest that is worth pricing.
LINK_CELLS_PER_TASK, LINK_CELLS_PER_WINDOW, SHORTEST_LINK_CELL_S = 3, 3, 10
# The most rounds at the default effort, and the steps that it affords for each task.
LINK_BOUND_ROUNDS, LINK_BOUND_STEPS_PER_TASK = 1000, 20_000
# Tasks whose price is this near the highest, as a share of the usual priority, share what is sent.
# The bound is loose by about as much, so it ends far below the gap that is sought.
FIRST_SOFTNESS, LAST_SOFTNESS = 0.2, 0.0005
# Data waits through many releases, so each one's rent moves by this share of a task price's step.
RENT_STEP_SHARE = 0.05
# Sharing smooths the subgradient, so it needs less drift than the slice search's, and finer steps.
LINK_PACE = Pace(first_step=0.05, last_step=0.0002, delay=1, drift_memory=0.9, drift_weight=5)

# --- rolling.steady -------------------------------------------------------------------------
# A link moves for this share of a usual link's worth, or for this much latency for its tasks.
# Replanning a good plan gains less than that, and a new urgent task gains more.
STEADY_GAIN, STEADY_LATENCY_S = 0.05, 600
