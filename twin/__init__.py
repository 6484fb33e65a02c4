"""The agent-level twin: the defence itself, run against attackers.

This package imports nothing by itself, and only `kernel.run` loads numba.

    arena = Arena.of(ring_lattice())                     # arena.py; a coordination graph
    attack = Attack("split", fss=0.8)                    # attacks.py; or Attack(threat="jamming")
    trials = stage(arena, attack, counts=[0, 6], seeds=range(10), settings=TwinSettings())
    outcome = run(trials, Knobs(beta=0.22, eta=0.3))     # kernel.py; reference.py has the same
    outcome.spreads, outcome.states, outcome.succeeded, outcome.service_level   # trials.py

Every array has one row a run, here the ten seeds unattacked and then with six entities
corrupted; `arena.count_of(fraction)` turns a fraction into a count. `eta = 0` is trimming
alone, and `beta = 0, eta = 0` plain averaging.

Thresholds (threshold.py), one or a sweep on local cores or a Dask cluster (executor.py):

    find_threshold(Case(arena, knobs, attack), settings).value
    with open_executor(scheduler=None) as executor:
        find_thresholds(cases, settings, executor)

A rival defence meets the same attackers, starting states and lies through `Trials.play`. Its
step gets the states, (runs, entities), and what each entity hears, (runs, arcs). Arc `a` goes
from `arena.speakers[a]` to `arena.listeners[a]`, and a lost report is NaN:

    def step(states, reports):
        return ...                                       # the next states
    outcome = trials.play(step)
"""
