"""The roster, which all agents share, and each entity's private key."""

import os
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import quote

from nacl.signing import SigningKey
from pydantic import Field, ValidationError, model_validator

from ..config.daemon import Address
from ..defence import Schedule
from ..formats.parsing.text import read_text
from ..monitor.errors import InputError
from ..monitor.settings import Knobs, Section

ROSTER_FILE = "roster.json"


class Member(Section):
    """An entity's public key, where its peers reach it, and who they are to begin with."""

    key: Annotated[str, Field(pattern="^[0-9a-f]{64}$")]
    address: Address
    peers: tuple[str, ...]


class Roster(Section):
    """Who takes part, and on what terms. It holds no secret."""

    version: Literal[1] = 1
    network: Annotated[str, Field(pattern="^[^/+#]+$")]
    schedule: Schedule
    scale: Annotated[float, Field(gt=0)]
    knobs: Knobs
    entities: dict[str, Member]

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        owners: dict[str, str] = {}
        for entity, member in self.entities.items():
            for what, held in (("key", member.key), ("address", member.address)):
                if (other := owners.setdefault(held, entity)) != entity:
                    raise ValueError(f"{other!r} and {entity!r} have the same {what}")
            if unknown := [peer for peer in member.peers if peer not in self.entities]:
                raise ValueError(f"{entity!r} has the unknown peer {unknown[0]!r}")
        return self

    def owner_of(self, key: SigningKey) -> str | None:
        public = public_key(key)
        return next((name for name, member in self.entities.items() if member.key == public), None)


def read_roster(path: Path) -> Roster:
    try:
        return Roster.model_validate_json(read_text(path))
    except ValidationError as error:
        raise InputError(f"{path}: {first_problem(error)}") from None


def first_problem(error: ValidationError) -> str:
    problem = error.errors()[0]
    place, cause = ".".join(map(str, problem["loc"])), problem["msg"].removeprefix("Value error, ")
    return f"{place}: {cause}" if place else cause


def escaped(entity: str) -> str:
    """The id as it stands in a file name, a topic or a login."""
    return quote(entity, safe="")


def public_key(key: SigningKey) -> str:
    return bytes(key.verify_key).hex()


def read_key(path: Path) -> SigningKey:
    text = read_text(path)
    try:
        return SigningKey(bytes.fromhex(text))
    except ValueError:
        raise InputError(f"{path}: not a key; `brinkwatch roster` makes them") from None


def create_key(path: Path) -> SigningKey:
    """A new key, in a new file that only its owner can read."""
    key = SigningKey.generate()
    with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
        file.write(bytes(key).hex() + "\n")
    return key
