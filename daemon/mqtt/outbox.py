"""What waits to be published, and in which order."""

import asyncio
import json
import time
from collections import deque
from typing import NamedTuple

import structlog
from pydantic import BaseModel

from ...monitor.errors import InputError
from ..status import Counts

log = structlog.get_logger()

_REJECTIONS_AT_ONCE = 100
_REJECTIONS_A_SECOND = 10


class Publication(NamedTuple):
    """A payload for `out/<topic>`."""

    topic: str
    payload: str


class Rejection(BaseModel):
    """A message was refused. `suppressed` others were refused unreported since the last report."""

    ts: float
    topic: str
    reason: str
    category: str
    suppressed: int


class Outbox:
    """Every decision goes out, in order. Of assessments only the latest does."""

    def __init__(self, counts: Counts) -> None:
        self._counts = counts
        self._assessment: Publication | None = None
        self._assessment_due = False
        self._rejections: deque[Publication] = deque(maxlen=_REJECTIONS_AT_ONCE)
        self._allowance = float(_REJECTIONS_AT_ONCE)
        self._allowance_at = time.monotonic()
        self._suppressed = 0
        self._stirred = asyncio.Event()
        self._assessment_went_last = False
        self.decisions: deque[Publication] = deque()

    def send(self, assessment: Publication | None, decisions: list[Publication]) -> None:
        if assessment:
            self._assessment, self._assessment_due = assessment, True
        self.decisions.extend(decisions)
        self._stirred.set()

    def reconnected(self) -> None:
        """The broker may have lost the retained assessment. A retune may be out of date, and
        the state machine repeats it if it is not.
        """
        self.send(self._assessment, [])
        self.decisions = deque(
            publication
            for publication in self.decisions
            if json.loads(publication.payload).get("action") != "retune"
        )

    def reject(self, topic: str, error: InputError) -> None:
        """Count a refusal, and report it unless there have been too many of late."""
        self._counts.rejected[error.reason] += 1
        now = time.monotonic()
        earned = (now - self._allowance_at) * _REJECTIONS_A_SECOND
        self._allowance, self._allowance_at = (
            min(self._allowance + earned, _REJECTIONS_AT_ONCE),
            now,
        )
        if self._allowance < 1:
            self._suppressed += 1
            return
        self._allowance -= 1
        rejection = Rejection(
            ts=time.time(),
            topic=topic[:500],
            # The cause may quote the payload, which need not be valid text.
            reason=str(error)[:1000].encode(errors="backslashreplace").decode(),
            category=error.reason,
            suppressed=self._suppressed,
        )
        self._suppressed = 0
        log.warning("message rejected", **rejection.model_dump(exclude={"ts"}))
        self._rejections.append(Publication("rejected", rejection.model_dump_json()))
        self._stirred.set()

    async def next(self) -> Publication:
        """The next to send. A decision stays first in line until it is `delivered`."""
        while not (self._assessment_due or self.decisions or self._rejections):
            self._stirred.clear()
            await self._stirred.wait()
        # An assessment goes before the alarm that it explains, but a stream of them starves none.
        others_wait = self._assessment_went_last and (self.decisions or self._rejections)
        if self._assessment and self._assessment_due and not others_wait:
            self._assessment_due, self._assessment_went_last = False, True
            return self._assessment
        return self.decisions[0] if self.decisions else self._rejections.popleft()

    def delivered(self, publication: Publication) -> bool:
        """The broker has it. True if it was a decision, which the store may now forget."""
        decision = bool(self.decisions) and self.decisions[0] is publication
        if decision:
            self.decisions.popleft()
        if publication.topic != "assessment" or not (self.decisions or self._rejections):
            self._assessment_went_last = False
        return decision
