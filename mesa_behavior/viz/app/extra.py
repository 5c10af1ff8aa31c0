"""Whether the `app` extra is installed."""

from importlib.util import find_spec

# Mesa's own visualization package imports Altair.
_NEEDED = ("solara", "solara_assets", "altair")


def require_extra(error: type[Exception]) -> None:
    if missing := [name for name in _NEEDED if find_spec(name) is None]:
        raise error(
            f"the app needs {missing[0]}; install the app extra: "
            "in mesa-behavior's folder, run pip install '.[app]'"
        )
