"""The real `brinkwatch run`, forked from a process that has already done its imports.

Those take longer than all else between two kills, and have no part in recovery.
"""

import multiprocessing
import os
import resource
from pathlib import Path

from tests.support.daemon import Daemon

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(
    ["brinkwatch.cli.main", "brinkwatch.cli.commands.run", "brinkwatch.daemon.service", __name__]
)
FULL_DISK = (4096, resource.RLIM_INFINITY)
ROOMY_DISK = (resource.RLIM_INFINITY, resource.RLIM_INFINITY)


def _run(config: Path, log: Path, disk: tuple[int, int]) -> None:
    from brinkwatch.cli.main import main

    file = os.open(log, os.O_WRONLY | os.O_APPEND | os.O_CREAT)
    os.dup2(file, 1)
    os.dup2(file, 2)
    resource.setrlimit(resource.RLIMIT_FSIZE, disk)
    main(["run", "--config", str(config)])


class ForkedDaemon(Daemon):
    def fork(self, disk: tuple[int, int] = ROOMY_DISK) -> None:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        self.process = _FORKS.Process(target=_run, args=(self.config, self.folder / "log", disk))
        self.process.start()

    def stop(self) -> int:
        self.process.terminate()
        self.process.join(60)
        return self.process.exitcode

    def kill(self) -> None:
        if self.process:
            self.process.kill()
            self.process.join()
