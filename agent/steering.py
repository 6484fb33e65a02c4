"""The daemon's commands, as one agent follows them and remembers them across a restart."""

import json
from collections.abc import Callable
from pathlib import Path

import structlog
from pydantic import BaseModel, Field, ValidationError

from ..defence import Agent
from ..monitor.errors import InputError
from ..monitor.settings import Knobs
from .roster import Roster, first_problem
from .values import replace_file

log = structlog.get_logger()


class _Command(BaseModel):
    """A `retune`, or with the other fields an `overlay`."""

    beta: float = Field(ge=0, le=0.5)
    eta: float = Field(ge=0, le=1)
    previous: str | None = None
    reset: frozenset[str] = frozenset()
    remove: tuple[tuple[str, str], ...] = ()
    add: tuple[tuple[str, str], ...] = ()


class _Setting(BaseModel):
    peers: tuple[str, ...]
    knobs: Knobs


class _Saved(BaseModel):
    """What holds `now`, after commands that set out from the roster's setting `at_first`."""

    at_first: _Setting
    now: _Setting
    overlay: str | None


class Steering:
    """Sets the agent's peers and knobs. While `unsure`, it may have missed an overlay command."""

    def __init__(
        self, agent: Agent, roster: Roster, path: Path, on_new_peers: Callable[[], None]
    ) -> None:
        self._agent = agent
        self._roster = roster
        self._path = path
        self._on_new_peers = on_new_peers
        self._at_first = self._setting()
        self._overlay: str | None = None
        self.unsure = True
        try:
            saved = _Saved.model_validate_json(path.read_bytes())
        except FileNotFoundError:
            return
        except ValidationError as error:
            log.warning("ignoring the saved state", file=str(path), cause=first_problem(error))
            return
        # A roster that was made anew with other peers or knobs outranks older commands.
        if saved.at_first == self._at_first:
            agent.peers = roster.entities.keys() & saved.now.peers
            agent.retune(saved.now.knobs.beta, saved.now.knobs.eta)
            self._overlay = saved.overlay

    def obey(self, payload: bytes) -> dict[str, object] | None:
        """The acknowledgement; None for a command that is not meant for agents."""
        try:
            content = json.loads(payload)
        except (ValueError, RecursionError):
            content = None
        match content:
            case {"action": "retune" | "overlay" as action, "id": str(command_id)}:
                pass
            case _:
                return None
        try:
            command = _Command.model_validate(content)
        except ValidationError as error:
            log.warning("command refused", id=command_id, cause=first_problem(error))
            return {"id": command_id, "accepted": False}
        if command_id != self._overlay:
            if action == "overlay":
                self._change_peers(command)
                self._overlay = command_id
            self._agent.retune(command.beta, command.eta)
            self._save()
            log.info(action, beta=command.beta, eta=command.eta, peers=len(self._agent.peers))
        return {"id": command_id, "accepted": True}

    def _change_peers(self, command: _Command) -> None:
        me = self._agent.entity
        if me in command.reset:
            peers, self.unsure = frozenset[str](), False
        else:
            peers = self._agent.peers - command.reset
            self.unsure |= command.previous != self._overlay
        peers -= {end for link in command.remove if me in link for end in link}
        peers |= {end for link in command.add if me in link for end in link}
        if unknown := peers - self._roster.entities.keys():
            log.warning("leaving out peers that are not in the roster", peers=sorted(unknown)[:20])
        self._agent.peers = peers - unknown
        self._on_new_peers()

    def _setting(self) -> _Setting:
        knobs = Knobs(beta=self._agent.beta, eta=self._agent.eta)
        return _Setting(peers=tuple(sorted(self._agent.peers)), knobs=knobs)

    def _save(self) -> None:
        saved = _Saved(at_first=self._at_first, now=self._setting(), overlay=self._overlay)
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            replace_file(self._path, saved.model_dump_json())
        except (InputError, OSError) as error:
            log.warning("a restart will forget this command", cause=str(error))
