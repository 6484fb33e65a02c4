"""Keeps the score of a live daemon, beside offline runs that meet the same scenes."""

from collections import deque
from dataclasses import replace

from ..monitor.structure import Structure
from ..policies.events import Assessed
from .controller import Controller
from .drift import Scene
from .loop import Loop
from .replay import LoopFactory
from .result import Point, Replay, Run


class Scorecard:
    """One round of a drift. A step's point is the first assessment that has seen the step."""

    def __init__(self, factory: LoopFactory, controller: Controller) -> None:
        self.run = Run()
        self._factory = factory
        self._controller = controller
        self._references: tuple[Loop, ...] = ()
        self._unassessed: deque[tuple[int, float]] = deque()
        self._seen: set[str] = set()

    @property
    def up_to_date(self) -> bool:
        return not self._unassessed

    def note_step(self, scene: Scene) -> None:
        """The controller has just observed `scene`."""
        self._references = self._references or self._factory.references(scene)
        analysed: list[Structure] = []
        for loop in self._references:
            loop.advance(scene, analysed)
        self._seen.update(scene.graph.entities)
        self._unassessed.append((self._controller.seq, scene.time))

    def note_assessment(self, assessed: Assessed) -> None:
        while self._unassessed and self._unassessed[0][0] <= (assessed.seq or 0):
            self.run.timeline.append(Point.of(self._unassessed.popleft()[1], assessed))

    def result(self) -> Replay:
        """As far as the daemon has answered."""
        steps, controller = len(self.run.timeline), self._controller
        runs = [loop.run for loop in self._references] or [Run(), Run()]
        off, retuned = (replace(run, timeline=run.timeline[:steps]) for run in runs)
        self.run.links_added = len(controller.added_links)
        self.run.instances_added = len(controller.added_instances)
        return Replay("demo", self.run, retuned, off, len(self._seen))
