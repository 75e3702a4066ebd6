"""The link search: `amorea-plus` under an operator's rules, and for far-off deadlines.

`choice` anneals the links, and values them by a fluid model of each imager's queue. `placement`
then turns links into slices, in exact time. `polishing` anneals on that exact value, where tasks
are few. `bound` works meanwhile, on a second thread. None of them lists task-window pairs.
`clearance` first narrows the windows whose edges are uncertain, as far as the tasks allow.
"""
