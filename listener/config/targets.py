"""The ``[[dispatch.targets]]`` tables: where notifications go."""

import os
from typing import Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, SecretStr, field_validator, model_validator

from listener.config.section import Section
from listener.errors import ListenerError


class Target(Section):
    """An Apprise URL or a signed webhook. Addresses often hold tokens, so all are secrets.

    Environment variables are read only when the desk starts, so that other commands can use the
    same config without them.
    """

    name: str = Field(min_length=1, max_length=100)
    url: SecretStr | None = None
    url_env: str | None = Field(default=None, min_length=1)
    webhook: SecretStr | None = None
    secret: SecretStr | None = None
    secret_env: str | None = Field(default=None, min_length=1)
    timeout_s: float = Field(default=15, gt=0, le=300)
    """How long the server may take over one recipient."""
    send: Literal["alarms", "main", "all"] | None = None
    """Only what should wake somebody; also details and endings; or also every revision."""

    @property
    def wants(self) -> str:
        return self.send or ("all" if self.webhook else "main")

    def apprise_url(self) -> str:
        return self._reveal(self.url, self.url_env)

    def signing_secret(self) -> str:
        return self._reveal(self.secret, self.secret_env)

    def _reveal(self, written: SecretStr | None, variable: str | None) -> str:
        if written is not None:
            return written.get_secret_value()
        if value := os.environ.get(variable or "", "").strip():
            return value
        raise ListenerError(
            f"Notification target {self.name!r} needs the environment variable {variable}, "
            "which is empty or not set."
        )

    @field_validator("url", "secret")
    @classmethod
    def _not_blank(cls, value: SecretStr | None) -> SecretStr | None:
        if value is not None and not value.get_secret_value().strip():
            raise ValueError("must not be empty")
        return value

    @field_validator("webhook")
    @classmethod
    def _is_web_address(cls, value: SecretStr | None) -> SecretStr | None:
        if value is None:
            return None
        try:
            parts = urlsplit(value.get_secret_value())
            usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            usable = False
        if not usable:
            raise ValueError("must be an address such as https://cad.example.org/listener")
        return value

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        ways = sum(way is not None for way in (self.url, self.url_env, self.webhook))
        secrets = sum(secret is not None for secret in (self.secret, self.secret_env))
        if ways != 1:
            raise ValueError("give exactly one of url, url_env and webhook")
        if self.webhook is not None and secrets != 1:
            raise ValueError("a webhook is signed: give exactly one of secret and secret_env")
        if self.webhook is None and secrets:
            raise ValueError("secret and secret_env belong with webhook, not with url")
        return self
