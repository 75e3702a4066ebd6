"""How close two volumes or two times must be to count as equal. The verifier has its own."""

# What floating-point sums of volumes may be off by.
ROUNDING_GBIT = 1e-9
# The same for a queue's running totals, which add up far more terms.
QUEUE_ROUNDING_GBIT = 1e-7
# A task that is this close to its volume is finished. The verifier allows twice as much.
FINISHED_SLACK_GBIT = 5e-7
# An urgent task that misses its threshold by less than this share of its volume has met it.
URGENT_SLACK_SHARE = 1e-9
# One kilobit. Anything less counts as no data, and no slice is smaller.
NEGLIGIBLE_GBIT = 1e-6
# One megabit: more than a plan can gain or lose by rounding its times to the microsecond.
NOTICEABLE_GBIT = 1e-3
# A link of an earlier plan is the same link while its ends are this close to where they were.
SAME_TIME_US = 400_000
# Shrinks a quotient that is whole but for rounding, so that its ceiling is not one too many.
JUST_UNDER = 1 - 1e-14
