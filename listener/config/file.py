"""The config file, put together from the table of settings that each part owns."""

from pathlib import Path

from listener.config.desk import DispatchSettings
from listener.config.pipeline import PipelineSettings
from listener.config.profile import load_profile
from listener.config.sources import SourceDefaults, SourceSettings
from listener.config.tomlfiles import load_toml


class Config(PipelineSettings):
    sources: tuple[SourceSettings, ...] = ()
    source_defaults: SourceDefaults = SourceDefaults()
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
