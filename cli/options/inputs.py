"""From a command's files to the state of a network."""

from collections.abc import Iterator
from pathlib import Path

from ...config.load import Config
from ...formats.parsing.source import Note, located, name_of
from ...formats.placements import read_placements
from ...formats.topology import read_topology
from ...monitor.errors import InputError
from ...monitor.graph import ring_lattice
from ...monitor.state import NetworkState
from ...monitor.updates import FunctionPlacement, Snapshot
from ..output import listing, note


def load_network(
    config: Config,
    file: Path | None,
    layer: str | None = None,
    radio_range: float | None = None,
    placements: Path | None = None,
) -> NetworkState:
    """The network in `file`, or the paper's graph. Remarks on the input go to standard error."""
    state = NetworkState(config.rules().model, config.limits)
    if file is None:
        if layer is not None or radio_range is not None:
            raise InputError("--layer and --range need a topology file")
        state.apply(Snapshot(ring_lattice()))
    else:
        snapshot = read_topology(
            file,
            layer=layer,
            radio_range=radio_range,
            settings=config.input,
            limits=config.limits,
            note=notes_on(file),
        )
        with located(name_of(file)):
            state.apply(snapshot)
    if placements is not None:
        _place(state, config, placements)
    return state


def spared_entities(config: Config, state: NetworkState) -> frozenset[str]:
    """Those that `[strike]` rules out as targets. A slip in a name must not pass unseen."""
    for word in config.strike.spare:
        if not state.inventory.ids_of(word, state.graph):
            note(f"strike.spare: no entity is called {word!r}.")
    return config.strike.spared(state.graph, state.inventory)


def notes_on(file: Path) -> Note:
    """Prints what a reader had to assume about `file`."""
    return lambda sentence: note(f"{name_of(file)}: {sentence}")


def _place(state: NetworkState, config: Config, file: Path) -> None:
    entities, tell = set(state.graph.entities), notes_on(file)
    functions = read_placements(
        file, config.limits, settings=config.input, entities=entities, note=tell
    )
    with located(name_of(file)):
        for function in functions:
            state.apply(function)
    strays = [
        f"{function.function} on {instance.entity}"
        for function in functions
        for instance in function.instances
        if instance.entity not in entities
    ]
    if strays:
        tell(f"Instances on no known entity do not count: {listing(strays, most=20)}.")
    for sentence in dict.fromkeys(_missing_traits(state, functions)):
        tell(sentence)


def _missing_traits(state: NetworkState, functions: list[FunctionPlacement]) -> Iterator[str]:
    """A trait under another name would make every entity pass for a substitute."""
    traits = {name for function in functions for one in function.instances for name in one.traits}
    for function in functions if traits else ():
        for name in state.surface.partitions_of(function):
            wanted = state.model.partitions[name].distinct_by
            if wanted and wanted not in traits:
                yield (
                    f"No instance has the trait {wanted!r} (partitions.{name}.distinct_by), so "
                    f"each entity counts as distinct; the traits are {listing(sorted(traits))}."
                )
