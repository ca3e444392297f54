"""The ``[dispatch]`` table: how ``listener serve`` runs the desk."""

from itertools import pairwise
from pathlib import Path
from typing import Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from listener.config.procedure import Seconds
from listener.config.section import ConfigPath, Section
from listener.config.targets import Target


class Step(Section):
    """One link of the escalation chain."""

    after_s: Seconds
    """How long the call has gone unanswered at the desk."""
    notify: tuple[str, ...] = ()
    """If empty, the targets that are told of each alert at once."""


class DispatchSettings(Section):
    profile: str = "generic"
    """A shipped profile's name, or the path of a department's own TOML file."""
    drill: bool = False
    shadow: bool = False
    """A trial on real traffic: all is heard and kept, but nothing sounds and nobody is notified."""
    data: ConfigPath | None = None
    host: str = Field(default="127.0.0.1", min_length=1)
    port: int = Field(default=8911, ge=0, le=65_535)
    host_names: tuple[str, ...] = ()
    """Names that browsers use for this machine. Setting any turns logins on."""
    tls_certificate: ConfigPath | None = None
    tls_key: ConfigPath | None = None
    linked_talkgroups: tuple[tuple[str | int, ...], ...] = ()
    """Sets of talk groups, by number or name, whose traffic can belong to one incident."""
    targets: tuple[Target, ...] = ()
    notify: tuple[str, ...] | None = None
    """Targets told at once of each alert. By default, those that are not in the chain."""
    escalation: tuple[Step, ...] = (Step(after_s=30),)
    retention_days: float = Field(default=30, ge=0, le=36_500)
    """How long routine traffic is kept; 0 is for ever. Calls and incidents are always kept."""
    store_routine_text: bool = True
    """If false, the words of talk that is part of no call or rescue are shown but not stored."""
    self_test_every_s: float = Field(default=900, ge=0, le=86_400)
    """0 turns the self-test off."""
    min_free_mb: int = Field(default=200, ge=0)
    """With less disk space than this, routine audio is no longer kept and the desk is told."""

    @property
    def notifies(self) -> bool:
        return not (self.drill or self.shadow)

    @property
    def told_at_once(self) -> tuple[str, ...]:
        if self.notify is not None:
            return self.notify
        chained = {name for step in self.escalation for name in step.notify}
        return tuple(target.name for target in self.targets if target.name not in chained)

    @field_validator("profile")
    @classmethod
    def _beside_config(cls, profile: str, info: ValidationInfo) -> str:
        folder: Path | None = (info.context or {}).get("folder")
        if folder is None or not profile.lower().endswith(".toml"):
            return profile
        return str(folder / Path(profile).expanduser())

    @field_validator("escalation")
    @classmethod
    def _in_order(cls, steps: tuple[Step, ...]) -> tuple[Step, ...]:
        if not steps:
            raise ValueError("give at least one step, or remove the key")
        if any(first.after_s >= second.after_s for first, second in pairwise(steps)):
            raise ValueError("each step's after_s must be greater than the one before")
        return steps

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        names = [target.name for target in self.targets]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"two targets are named {name!r}; rename one")
        for name in (*self.told_at_once, *(n for step in self.escalation for n in step.notify)):
            if name not in names:
                raise ValueError(
                    f"notify names {name!r}, but no [[dispatch.targets]] has that name"
                )
        if self.tls_key and not self.tls_certificate:
            raise ValueError("tls_key needs tls_certificate as well")
        return self
