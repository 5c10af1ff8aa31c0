"""The `app` command."""

from __future__ import annotations

from typing import Annotated

import typer

from mesa_behavior.cli import options


def app(
    host: Annotated[
        str, typer.Option("--host", metavar="H", help="The address to listen on.")
    ] = "127.0.0.1",
    port: Annotated[
        int, typer.Option("--port", metavar="P", help="The port. With 0, any free one.")
    ] = 8765,
    no_open: Annotated[bool, typer.Option("--no-open", help="Do not open a browser.")] = False,
    plugins: options.Plugins = None,
) -> None:
    """Watch and steer the models in a browser."""
    from mesa_behavior.viz.app.server import serve

    options.load_plugins(plugins)
    serve(host, port, open_browser=not no_open)
