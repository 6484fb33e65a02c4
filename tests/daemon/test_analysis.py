"""A structure that has been through a worker is the one that would be found in place."""

import numpy as np
import pytest

from brinkwatch.daemon.workers.analysis import RemoteAnalyser
from brinkwatch.daemon.workers.worker import Worker
from brinkwatch.monitor.graph import Graph
from brinkwatch.monitor.limits import Limits
from brinkwatch.monitor.settings import Model, ModelSettings
from brinkwatch.monitor.structure import Analyser


async def test_strays_new_entities_and_hops_all_come_back_whole():
    worker = Worker(lambda: None)
    try:
        for hops in (1, 2):
            model = Model(ModelSettings(hops=hops))
            remote = RemoteAnalyser(worker, model, Limits())
            for links in (["ab", "bc", "cd"], ["ab", "xy", "yz"], []):
                found = await remote.analyse(Graph.from_links(links), None)
                expected = Analyser(model, Limits()).analyse(Graph.from_links(links))
                assert (found.graph, found.core) == (expected.graph, expected.core)
                assert found.lambda2 == pytest.approx(expected.lambda2)
                assert np.array_equal(found.core.degrees, expected.core.degrees)
                assert np.array_equal(found.graph.component_labels, expected.graph.component_labels)
    finally:
        await worker.stop()
