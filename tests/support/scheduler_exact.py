"""The optimum of a tiny problem, by a mixed-integer programme in continuous time."""

from itertools import combinations, product

import highspy

from support.scheduler_problems import seconds


def best_utility(windows, tasks, scenario, copies=2):
    """Bounds on the utility of the best plan with at most `copies` slices of a task in one window.

    They are equal but for the odd problem that HiGHS cannot settle quickly.
    """
    link, rules = scenario.link, scenario.schedule
    windows = windows.assign(start=seconds(windows["start"]), end=seconds(windows["end"]))
    tasks = tasks.assign(release=seconds(tasks["release"]), deadline=seconds(tasks["deadline"]))
    model = highspy.Highs()
    model.silent()
    model.setOptionValue("mip_rel_gap", 0)
    model.setOptionValue("mip_feasibility_tolerance", 1e-9)
    model.setOptionValue("mip_max_nodes", 300)
    never = windows["end"].max() + link.guard_s

    slices, worth = [], 0
    for task in tasks.itertuples():
        sent = model.addVariable(0, 0)
        for window, copy in product(windows.itertuples(), range(copies)):
            opens, closes = max(window.start, task.release), min(window.end, task.deadline)
            if window.imager != task.imager or closes - opens <= link.acquisition_s:
                continue
            used, volume = model.addBinary(), model.addVariable()
            start, end = model.addVariable(opens, closes), model.addVariable(opens, closes)
            model.addConstr(end == start + link.acquisition_s + volume / window.rate_gbps)
            model.addConstr(volume <= task.volume_gbit * used)
            model.addConstr(volume >= min(rules.min_slice_gbit, task.volume_gbit) * used)
            if copy:
                model.addConstr(used <= slices[-1][1])
                model.addConstr(start >= slices[-1][3] - never * (1 - used))
            slices.append((window, used, start, end))
            sent = sent + volume
        model.addConstr(sent <= task.volume_gbit)
        worth = worth + task.priority * sent
        if task.priority >= rules.urgent_priority:
            safe, missing = model.addBinary(), model.addVariable()
            model.addConstr(sent >= rules.urgent_completion * task.volume_gbit * safe)
            model.addConstr(missing >= 1 - sent / task.volume_gbit - safe)
            worth = worth - rules.urgent_penalty * task.priority * missing

    for (one, used, start, end), (other, also_used, next_start, next_end) in combinations(
        slices, 2
    ):
        if one.imager == other.imager or one.relay == other.relay:
            apart, first = link.guard_s * (one.imager == other.imager), model.addBinary()
            waived = never * (2 - used - also_used)
            model.addConstr(end + apart <= next_start + never * (1 - first) + waived)
            model.addConstr(next_end + apart <= start + never * first + waived)
    model.maximize(worth)
    found, total = model.getObjectiveValue(), (tasks["priority"] * tasks["volume_gbit"]).sum()
    settled = model.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return found / total, (found if settled else model.getInfo().mip_dual_bound) / total
