"""Which of the tree's solutions are annealed, and from what temperature."""

from types import SimpleNamespace

import milp_sched as ms
from milp_sched.heuristics.polishing import Polisher, PolishParams
from milp_sched.run import Ledger, Run


def test_rounded_solutions_are_thinned_out_but_dives_and_idle_calls_are_not():
    calls = []
    annealer = SimpleNamespace(anneal=lambda run, *given: calls.append((run.iterations, *given)))
    params = PolishParams(effort=2, rounded_temperature=3, dive_temperature=1, idle_temperature=5, interval=3)
    polisher = Polisher(Run(Ledger(ms.generate("cost", jobs=4))), annealer, params)
    for plan in range(8):
        polisher(plan)
    polisher("dive", gently=True)
    polisher(None)
    assert calls == [*((32, plan, 3) for plan in (0, 1, 2, 3, 6)), (32, "dive", 1), (32, None, 5)]
