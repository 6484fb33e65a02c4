"""The agent-level twin: the defence itself, run against attackers.

This package imports nothing by itself, and only `kernel.run` loads numba.

    peer_graph = PeerGraph.of(ring_lattice())  # A coordination graph.
    attack = Attack("split", fss=0.8)  # Or Attack(threat="jamming").
    trials = prepare_trials(peer_graph, attack, [0, 6], range(10), TwinSettings())
    outcome = run(trials, Knobs(beta=0.22, eta=0.3))  # engine/kernel.py, or engine/reference.py
    outcome.spreads, outcome.states, outcome.succeeded, outcome.service_level

Every array has one row a run, here the ten seeds unattacked and then with six entities
corrupted; `peer_graph.count_of(fraction)` turns a fraction into a count. `eta = 0` is trimming
alone, and `beta = 0, eta = 0` plain averaging.

Thresholds (threshold.py), one or a sweep on local cores or a Dask cluster (executor.py):

    find_threshold(Case(peer_graph, knobs, attack), settings).value
    with open_executor(scheduler=None) as executor:
        find_thresholds(cases, settings, executor)

A rival defence meets the same attackers, starting states and lies through `Trials.play`. Its
step gets the states, (runs, entities), and what each entity hears, (runs, arcs). Arc `a` goes
from `peer_graph.speakers[a]` to `peer_graph.listeners[a]`, and a lost report is NaN:

    def step(states, reports):
        return ...                                       # the next states
    outcome = trials.play(step)
"""
