"""The tables of a comparison and of a sweep, with easy numbers."""

import pandas as pd


def comparison_tables():
    trials = [("greedy", 1, 50.0), ("amorea", 1, 80.0), ("amorea", 2, 100.0), ("amorea", 3, 90.0)]
    table = pd.DataFrame(trials, columns=["algorithm", "seed", "hypervolume"])
    share = table["hypervolume"] / 100
    fronts = table[["algorithm", "seed"]].assign(f1=-table["hypervolume"], f2=3.0, f3=0.5)
    table = table.assign(igd=0.1, best_f1=fronts["f1"], best_f2=3.0, best_f3=0.5, time_s=2.0)
    classes = {"urgent_completion": None, "routine_completion": share, "mean_completion": share}
    return table.assign(utility=share, **classes), fronts


def sweep_table(**settings):
    """The second run failed. The others complete 90%, 70%, 60% and so on."""
    table = pd.DataFrame(settings)
    share = 0.9 - table.index / 10
    shares = ["utility", "bound", "mean_completion", "urgent_completion", "routine_completion"]
    results = dict.fromkeys(shares, share) | {"windows": 1000, "tasks": 10, "slices": 30}
    results = pd.DataFrame(results | {"delivered_gbit": 500.0, "folder": "runs/a"}).drop(index=1)
    return table.join(results).assign(error=pd.Series({1: "No windows."}))
