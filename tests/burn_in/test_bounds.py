"""The Lagrangian bound holds at any multipliers, with its setups too."""

from fractions import Fraction

import numpy as np
import pytest

import milp_sched as ms
from milp_sched.heuristics.burn_in.wrapping import wrap_around
from milp_sched.run import Ledger, Run
from milp_sched.solvers.burn_in.lagrange import Relaxation
from milp_sched.solvers.tree.kelley import maximise
from tests.burn_in.truth import exact_optimum, tiny


@pytest.mark.parametrize("seed", range(40))
def test_no_multipliers_pass_the_optimum(seed):
    instance, rng = tiny(seed), np.random.default_rng(seed)
    best = exact_optimum(instance)
    if best is None or len(set(instance.ticks.group.tolist())) == 1:
        instance = ms.generate("burn-in", seed=seed, jobs=5, machines=2, days=1, families=5, load=0.4)
        best = exact_optimum(instance)
    relaxation, lines = Relaxation(instance, with_setups=True), len(instance.machines)
    signs = relaxation.terms.shape[1]
    maximise(Run(Ledger(instance)), relaxation, lines, signs)
    for _ in range(20):
        relaxation(np.append(rng.dirichlet(np.ones(lines)), rng.uniform(-1, 1, signs)))
    assert Fraction(relaxation.best) <= best


def test_every_family_but_the_first_of_each_lane_is_charged_a_setup():
    jobs = [{"name": f, "family": f, "processing": [1, 1], "quantity": 1, "levels": [1]} for f in "abcdef"]
    keys = {"machines": ["x", "y"], "families": list("abcdef"), "days": 1, "capacity": 20, "ratio": [1]}
    relaxation = Relaxation(ms.read({"problem": "burn-in", "jobs": jobs, "setup": 0.5, **keys}), True)
    assert relaxation(np.full(2, 0.5))[0] == pytest.approx(4)


def test_the_wrapped_start_keeps_families_together():
    instance = ms.generate("burn-in", jobs=400, machines=6, days=5, families=40)
    lanes, group = wrap_around(instance.arrays).lanes, instance.ticks.group
    assert len({job for lane in lanes for job in lane}) == sum(map(len, lanes)) > 380
    assert sum(len(set(group[lane].tolist())) for lane in lanes) < 40 + 2 * len(lanes)
