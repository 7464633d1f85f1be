"""The method `search` for the batch problem: ruin and recreate with simulated annealing, on every thread.

Each thread anneals once from the best schedule, over the whole budget (`annealing.py`), and keeps an archive
of its schedules that trade profit against total duration (`archive.py`). The result has the archives merged.

Where jobs have predecessors and run one at a time, a run by the clock begins with the beam search of
`solvers/batch/paths.py`. `params.py` has the parameters.
"""

from __future__ import annotations

from functools import partial

from milp_sched.heuristics.batch.annealing import Annealing, advance, record_shorter
from milp_sched.heuristics.batch.archive import Archive, new_archive, offer_best, offer_single_job, publish
from milp_sched.heuristics.batch.facility import new_facility
from milp_sched.heuristics.batch.params import SearchParams
from milp_sched.heuristics.batch.recreate import new_vacancies
from milp_sched.heuristics.batch.schedules import empty_schedules, from_plan
from milp_sched.heuristics.batch.valuation import valuation_of
from milp_sched.heuristics.driver import drive
from milp_sched.heuristics.rng import make_rng
from milp_sched.params import read_params
from milp_sched.problems.batch.tables import to_tables
from milp_sched.run import Run
from milp_sched.solvers.batch.exact import beam_search


def search(run: Run) -> None:
    """Search until the budget is spent.

    Args:
        run: Gives the instance, the budget and the `SearchParams`. It takes the schedules that are found, and
            `stats["archive"]`.
    """
    offer_single_job(run)
    if run.iterations is None and run.most_iterations is None:
        beam_search(run.phase(read_params(SearchParams, run.params).beam_share * run.remaining))
    publish(run, *anneal(run))


def anneal(run: Run) -> list[Archive]:
    """Anneal once on every thread, from the run's best schedule.

    Args:
        run: Gives the instance, the budget and the `SearchParams`, and takes the schedules that are found.

    Returns:
        Each thread's archive, for `publish`.
    """
    archives = [new_archive(run) for _ in range(run.threads)]
    run.on_every_thread(lambda thread: _anneal_on_thread(run, archives[thread], thread))
    return archives


def _anneal_on_thread(run: Run, archive: Archive, thread: int) -> None:
    if run.best is None:
        return
    tables = to_tables(run.instance)
    valuation = run.once(valuation_of)
    params = read_params(SearchParams, run.params)
    start_temperature = params.start_temperature
    if tables.has_predecessors and tables.one_at_a_time:
        start_temperature *= params.chain_temperature_factor
    state = Annealing(
        start_temperature=start_temperature * valuation.typical_profit,
        end_temperature=params.end_temperature * valuation.typical_profit,
        most_noise=params.noise * valuation.typical_profit,
        force_share=params.force_share,
        slide_share=params.slide_share,
        rng=make_rng(run.seed, thread),
        current=from_plan(tables, run.best.plan),
        facility=new_facility(tables),
        draft=empty_schedules(tables),
        vacancies=new_vacancies(tables),
    )
    drive(run, partial(advance, tables, valuation, state, archive), partial(offer_best, run, archive))
    record_shorter(tables, state.facility, from_plan(tables, run.best.plan), valuation.period_price, archive)
    offer_best(run, archive)
