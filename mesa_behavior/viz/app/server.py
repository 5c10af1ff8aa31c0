"""Serving the app from this process."""

from __future__ import annotations

import ipaddress
import os
import socket
import sys
import threading
import time
import warnings
import webbrowser
from typing import Any

from mesa_behavior.viz.app.extra import require_extra


def serve(host: str, port: int, *, open_browser: bool) -> None:
    """Print the app's address, and serve it until interrupted."""
    require_extra(ValueError)
    with _listen(host, port) as listener:
        address, port = listener.getsockname()[:2]
        reach = ipaddress.ip_address(address)
        if not reach.is_loopback:
            print("Note: the app has no login; whoever reaches it can run models", file=sys.stderr)
        shown = "localhost" if reach.is_unspecified else f"[{host}]" if ":" in host else host
        print("Starting; Ctrl-C stops the app", file=sys.stderr, flush=True)
        server = _server()
        arguments = server, f"http://{shown}:{port}", open_browser
        threading.Thread(target=_announce, args=arguments, daemon=True).start()
        server.run([listener])


def _listen(host: str, port: int) -> socket.socket:
    if not 0 <= port <= 65535:
        raise ValueError(f"--port must be from 0 to 65535, not {port}")
    if not host.strip():  # a socket would take that for every address
        raise ValueError("--host is empty; give an address, such as 127.0.0.1")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except OSError as error:
        reason = str(error.strerror or error).partition(" (while")[0].lower()
        raise ValueError(
            f"cannot listen on {host}, port {port}: {reason}; choose another --port or --host"
        ) from None


def _server() -> Any:
    # Solara reads these when it is imported.
    os.environ.update(
        SOLARA_APP="mesa_behavior.viz.app.site",
        SOLARA_MODE="production",
        SOLARA_TELEMETRY_MIXPANEL_ENABLE="false",
        SOLARA_TELEMETRY_SERVER_USER_ID="none",  # or it would make one up and store it
        SOLARA_ASSETS_PROXY="true",  # scripts come from solara-assets, through this server
        SOLARA_THEME_SHOW_BANNER="false",
        SOLARA_THEME_LOADER="plain",
        SOLARA_THEME_TITLE="mesa-behavior",
    )
    warnings.filterwarnings("ignore", "Cookies with samesite")  # only matters within an iframe
    import uvicorn
    from solara.server.starlette import app

    return uvicorn.Server(uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=3))


def _announce(server: Any, url: str, open_browser: bool) -> None:
    while not server.started:
        time.sleep(0.05)
    print(url, flush=True)
    if open_browser:
        webbrowser.open(url)
