"""The clock, the slices and the supervisor that every method relies on."""

import threading
from fractions import Fraction

import pytest

import milp_sched as ms
from milp_sched.engine import solve as engine
from milp_sched.engine.methods import get_catalogue
from milp_sched.problems.shop.objective import spell_level
from milp_sched.result import percent, verdict_in_words
from milp_sched.run import Ledger, Run, clock, slices
from milp_sched.run.supervisor import supervise


def new_run(seconds=60, **settings):
    return Run(Ledger(ms.generate("makespan", jobs=3)), deadline=clock.now() + seconds, **settings)


def test_slices_cover_the_iterations_once_at_a_fixed_rate():
    pieces = list(slices(new_run(iterations=1000)))
    assert [i for piece in pieces for i in range(piece.first, piece.last)] == list(range(1000))
    assert {piece[2:] for piece in pieces} == {(0, 1 / 1000)}


def test_a_method_that_overstays_is_left_behind():
    release = threading.Event()
    try:
        assert supervise(new_run(0), release.wait) is False
    finally:
        release.set()


def test_an_error_on_any_thread_reaches_the_caller():
    run = new_run()
    with pytest.raises(ZeroDivisionError):
        supervise(run, lambda: run.parallel(run.stops[0].wait, lambda: 1 / 0))


def test_the_clock_stands_still_during_compilation():
    account = clock.Stopwatch()
    account.begin()
    first = account.now()
    threading.Event().wait(0.01)
    assert account.now() == first


def test_an_invalid_plan_never_becomes_the_best():
    run = new_run()
    assert not run.offer([[0], [1], []])
    assert run.best is None and run.stats["rejected"] == ["job 'J3' is not scheduled"]


def test_bounds_round_up_to_a_possible_objective_and_never_fall():
    run = new_run()
    run.prove(Fraction(21, 2))
    run.prove(3)
    assert run.bound == 11


def test_a_gap_is_shown_rounded_up():
    assert [percent(gap) for gap in (0.012, 0.01201, 0.0000004)] == ["1.2%", "1.3%", "0.000040%"]


def test_large_numbers_in_words_keep_all_their_figures():
    assert verdict_in_words(0, 1234564.25) == "within 1234564.25 of the best possible"
    assert spell_level({"lateness": 1234564, "setup": 1}) == "1234564 × lateness + setup"


def test_a_solve_has_as_many_threads_as_joblib_counts_cores(monkeypatch):
    monkeypatch.setattr("joblib.cpu_count", lambda: 7)
    instance = ms.generate("makespan", jobs=3)
    search = get_catalogue("makespan").methods["search"]
    assert engine.new_run(instance, engine.Options(), search).threads == 7
    assert engine.new_run(instance, engine.Options(threads=3), search).threads == 3
