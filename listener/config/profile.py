"""How a profile is found and read."""

from pathlib import Path

from listener.config.procedure import Procedure, Profile
from listener.config.tomlfiles import load_toml
from listener.errors import ListenerError

FOLDER = Path(__file__).with_name("profiles")


def shipped() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


def load_profile(name_or_path: str) -> Profile:
    """A shipped profile or a TOML file. What it leaves out comes from the generic profile."""
    name = name_or_path.strip().casefold()
    path = FOLDER / f"{name}.toml" if name in shipped() else Path(name_or_path)
    if not path.exists() and path.suffix.casefold() != ".toml":
        raise ListenerError(
            f"There is no profile named {name_or_path!r}. "
            f"Use one of {', '.join(shipped())}, or the path of a .toml file."
        )
    own, generic = load_toml(path, Profile), load_toml(FOLDER / "generic.toml", Profile)
    procedures = {
        key: getattr(generic, key).model_copy(
            update={each: getattr(value, each) for each in value.model_fields_set}
        )
        for key, value in own
        if isinstance(value, Procedure)
    }
    return own.model_copy(update=procedures)
