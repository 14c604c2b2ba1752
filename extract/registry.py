"""Device families by name: the built-in ones, and those that other packages offer."""

from importlib import import_module

from extract.errors import InputError, suggest

ENTRY_POINTS = "diode_extract.families"
_built_in: dict[str, str] = {}


def register(**homes: str) -> None:
    """Each home is "module:name", as in an entry point. The first family is the default."""
    _built_in.update(homes)


def built_in() -> list[str]:
    return list(_built_in)


def default() -> str:
    return built_in()[0]


def homes() -> dict[str, str]:
    """A built-in name cannot be taken over."""
    from importlib.metadata import entry_points

    offered = entry_points(group=ENTRY_POINTS)
    return _built_in | {own.name: own.value for own in offered if own.name not in _built_in}


def load(name: str) -> object:
    """Installed packages are searched only for a name that is not built in, since that is slow."""
    home = _built_in.get(name) or homes().get(name)
    if home is None:
        raise InputError(f"unknown device '{name}'; {suggest(name, homes())}")
    module, _, attribute = home.partition(":")
    try:
        return getattr(import_module(module), attribute)
    except (ImportError, AttributeError) as error:
        raise InputError(f"the device '{name}' cannot be loaded from {home}: {error}") from error
