"""Optional dependencies."""

from importlib.util import find_spec

from fsos_maxsat.errors import InputError


def require_extra(module: str, extra: str) -> None:
    if find_spec(module) is None:
        raise InputError(
            f"this needs the extra fsos-maxsat[{extra}]: in the project's folder, run "
            f"pip install '.[{extra}]'"
        )
