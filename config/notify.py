"""The `[notify]` table."""

import re

from pydantic import Field, SecretStr, field_serializer

from ..monitor.settings import Section


def masked(url: str) -> str:
    """Only the scheme: services keep their tokens in the host, the path and the query alike."""
    scheme = re.match(r"[A-Za-z0-9]{1,20}://", url)
    return f"{scheme[0] if scheme else ''}**********"


class NotifySettings(Section):
    """A message to people when an incident opens, and when it ends."""

    urls: tuple[SecretStr, ...] = Field(
        default=(), description='Apprise URLs, such as "ntfys://HOST/TOPIC" or "mailtos://…".'
    )
    give_up_seconds: float = Field(
        default=86_400, gt=0, description="Keep trying to send a message for this long."
    )

    @field_serializer("urls")
    def _without_secrets(self, urls: tuple[SecretStr, ...]) -> list[str]:
        return [masked(url.get_secret_value()) for url in urls]
