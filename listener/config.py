"""The config file, put together from the table of settings that each part owns."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from listener.dispatch.settings import DispatchSettings
from listener.language.department import Department
from listener.profiles.profile import load_profile
from listener.section import Section
from listener.sources.settings import ListSettings, SourceDefaults, SourceSettings
from listener.tomlfiles import load_toml as load_toml


class Config(Section):
    model: str = Field(default="tiny.en", min_length=1)
    device: Literal["auto", "cpu", "cuda"] = "auto"
    sensitivity: float = Field(default=0.5, ge=0, le=1)
    department: Department = Department()
    sources: tuple[SourceSettings, ...] = ()
    source_defaults: SourceDefaults = SourceDefaults()
    lists: ListSettings = ListSettings()
    dispatch: DispatchSettings = DispatchSettings()


def load_config(path: Path | None) -> Config:
    """The settings in ``path``, or the defaults."""
    return Config() if path is None else load_toml(path, Config)


def with_call_words(config: Config) -> Config:
    """The config, with its profile's call words added to the department's phrases."""
    extra, own = load_profile(config.dispatch.profile).phrases, config.department.phrases
    merged = {kind: tuple(dict.fromkeys(words + getattr(extra, kind))) for kind, words in own}
    department = config.department.model_copy(update={"phrases": own.model_copy(update=merged)})
    return config.model_copy(update={"department": department})
