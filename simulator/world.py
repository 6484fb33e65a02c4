"""Plays a scenario: links, instances, rates and service follow from movement and events."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ..formats.settings import InputSettings
from ..monitor.graph import Graph, pack, unpack
from ..monitor.spectral import FiedlerSolver, settled_vector
from ..monitor.updates import AgentReport, AgentReports, FunctionPlacement, Instance, SurfaceReport
from ..policies.watcher import Rules
from .drift import Drift, Scene
from .mobility import MODELS, Points
from .scenario import Erosion, Jamming, LinkFailure, Migration, Scenario
from .setup import Setup

Pairs = NDArray[np.int32]


def scenario_drift(
    scenario: Scenario,
    rules: Rules,
    inputs: InputSettings | None = None,
    warm_up: float | None = None,
) -> Drift:
    """Raises `InputError` if the scenario names what its network or `rules` do not have."""
    setup = Setup(scenario, rules, inputs or InputSettings())

    def scenes() -> Iterator[Scene]:
        world = _World(setup, rules)
        for step in range(scenario.steps):
            yield world.at(round(step * scenario.step_seconds, 9))

    return Drift(
        "scenario",
        scenes,
        scenario.step_seconds,
        scenario.steps,
        scenario.controller,
        scenario.seed,
        warm_up,
        script=setup.script(),
        notes=tuple(setup.notes),
    )


class _World:
    def __init__(self, setup: Setup, rules: Rules) -> None:
        self._setup = setup
        self._limits = rules.limits
        self._scenario = scenario = setup.scenario
        self._entities = setup.graph.entities
        self._mover = None
        if movement := scenario.movement:
            # A topology's positions have an origin of their own; the area starts at their corner.
            self._corner = setup.points.min(axis=0) if scenario.network.topology else np.zeros(2)
            start = setup.points - self._corner
            area = np.maximum(start.max(axis=0), movement.area_metres or 1.0)
            self._mover = MODELS[movement.model](start, area, movement, setup.random(1))
        self._doomed: dict[int, NDArray[np.int64]] = {}
        self._hosts: dict[str, list[str]] = {}
        self._target = 0.0

    def at(self, time: float) -> Scene:
        points = self._mover.at(time) + self._corner if self._mover else self._setup.points
        links, rates = self._radio(points, time)
        up = rates.sum(axis=1) > 0
        up &= ~self._failed(links, up, time)
        links, rates = links[up], rates[up]
        graph = Graph(self._entities, links)
        surfaces = self._erosion(time)
        if self._mover and len(links):
            totals = zip(self._scenario.modes, rates.sum(axis=0).tolist(), strict=True)
            mode_rates = {mode.name: total for mode, total in totals}
            surfaces.setdefault(self._setup.radio_partition, {})["mode_rates"] = mode_rates
        places = zip(self._entities, points.tolist(), strict=True)
        return Scene(
            time,
            graph,
            positions={name: (x, y) for name, (x, y) in places if not math.isnan(x)},
            functions=self._functions(graph, points, time),
            surfaces=tuple(
                SurfaceReport(partition=name, **keys) for name, keys in surfaces.items()
            ),
            agents=self._service(graph, rates) if self._mover and len(links) else None,
            inventory=self._setup.inventory,
        )

    def _radio(self, points: Points, time: float) -> tuple[Pairs, NDArray[np.float64]]:
        """The possible links, and for each the rate that each mode gives it."""
        modes, radio_range = self._scenario.modes, self._scenario.network.range_metres
        if self._mover and radio_range:
            tree = KDTree(points)
            self._limits.check(
                "links", (tree.count_neighbors(tree, radio_range) - len(points)) // 2
            )
            links = unpack(np.sort(pack(tree.query_pairs(radio_range, output_type="ndarray"))))
            lengths = np.linalg.norm(points[links[:, 0]] - points[links[:, 1]], axis=1)
            reached = lengths[:, None] <= [mode.reach * radio_range for mode in modes]
            rates = reached * np.array([mode.rate for mode in modes])
        else:
            links = self._setup.graph.links
            rates = np.ones((len(links), len(modes)))
        for event in self._scenario.events:
            if isinstance(event, Jamming) and (progress := event.progress(time)):
                centre = event.centre_metres or points[self._entities.index(event.around)]
                inside = np.linalg.norm(points - centre, axis=1) <= progress * event.radius_metres
                jammed = [not event.modes or mode.name in event.modes for mode in modes]
                rates[np.ix_(inside[links].any(axis=1), jammed)] = 0
        return links, rates

    def _failed(self, links: Pairs, up: NDArray[np.bool_], time: float) -> NDArray[np.bool_]:
        failed = np.zeros(len(links), bool)
        for number, event in enumerate(self._scenario.events):
            if isinstance(event, LinkFailure) and (progress := event.progress(time)):
                if number not in self._doomed:
                    standing = Graph(self._entities, links[up & ~failed])
                    self._doomed[number] = self._choose_links(number, event, standing)
                doomed = self._doomed[number]
                failed |= np.isin(pack(links), doomed[: _part(len(doomed), progress)])
        return failed

    def _choose_links(self, number: int, event: LinkFailure, graph: Graph) -> NDArray[np.int64]:
        if event.share is None:
            return pack(np.array([[graph.index_of(end) for end in ends] for ends in event.links]))
        links = _weakest_cut(graph) if event.among == "weakest_cut" else graph.links
        drawn = self._setup.random(3, number).permutation(pack(links))
        return drawn[: round(event.share * len(drawn))]

    def _erosion(self, time: float) -> dict[str, dict]:
        fss: dict[str, float] = {}
        for number, event in sorted(
            enumerate(self._scenario.events), key=lambda e: e[1].at_seconds
        ):
            if isinstance(event, Erosion):
                name = self._setup.eroded[number]
                start = fss.get(name, self._setup.assumed_fss[name])
                end = start * (1 - (event.share or 0)) if event.fss is None else event.fss
                fss[name] = round(start + event.progress(time) * (end - start), 12)
        return {name: {"fss": value} for name, value in fss.items()}

    def _functions(
        self, graph: Graph, points: Points, time: float
    ) -> tuple[FunctionPlacement, ...]:
        placements = []
        for number, function in enumerate(self._scenario.functions):
            if function.name not in self._hosts:
                self._hosts[function.name] = self._setup.hosts_of(function, number, graph)
            hosts = self._migrated(function.name, time)
            placements.append(
                FunctionPlacement(
                    function=function.name,
                    partitions=self._setup.partitions[function.name],
                    demand=function.demand,
                    instances=tuple(self._instance(graph, host, points) for host in hosts),
                )
            )
        return tuple(placements)

    def _migrated(self, function: str, time: float) -> list[str]:
        hosts = list(self._hosts[function])
        for event in sorted(self._scenario.events, key=lambda event: event.at_seconds):
            if isinstance(event, Migration) and event.function == function:
                goal = event.to or hosts[0]
                elsewhere = [place for place, host in enumerate(hosts) if host != goal]
                for place in elsewhere[::-1][: _part(event.instances, event.progress(time))]:
                    hosts[place] = goal
        return hosts

    def _instance(self, graph: Graph, host: str, points: Points) -> Instance:
        """A moving host's site is the square, one radio range wide, that it stands in."""
        radio_range = self._scenario.network.range_metres
        if not (self._mover and radio_range):
            return Instance(entity=host)
        column, row = (points[graph.index_of(host)] // radio_range).astype(int)
        return Instance(entity=host, traits={"site": f"{column},{row}"})

    def _service(self, graph: Graph, rates: NDArray[np.float64]) -> AgentReports:
        """An entity achieves the sum of its links' best rates, and aims at the first median."""
        achieved = np.bincount(graph.links.ravel(), rates.max(axis=1).repeat(2))
        heard = np.flatnonzero(graph.largest_component())
        self._target = self._target or float(np.median(achieved[heard]))
        return AgentReports(
            agents=tuple(
                AgentReport(entity=graph.entities[index], target=self._target, achieved=rate)
                for index, rate in zip(heard.tolist(), achieved[heard].tolist(), strict=True)
            )
        )


def _part(count: int, progress: float) -> int:
    return int(count * progress + 1e-9)


def _weakest_cut(graph: Graph) -> Pairs:
    """The links between the two halves of the largest component, in its Fiedler order."""
    members = graph.largest_component()
    core = graph.subgraph(members)
    order = np.argsort(settled_vector(core, FiedlerSolver().solve(core)), kind="stable")
    side = np.zeros(len(members), bool)
    side[np.flatnonzero(members)[order[: len(order) // 2]]] = True
    return graph.links[side[graph.links[:, 0]] != side[graph.links[:, 1]]]
