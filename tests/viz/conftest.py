"""One server and one browser for all browser tests, with no way out of this machine."""

import os
import shutil
import signal
import subprocess
import sys
from importlib.util import find_spec
from urllib.parse import urlsplit

import pytest

PATIENCE = 240  # seconds: a first run compiles kernels, perhaps on a busy machine


def pytest_configure(config):
    config.addinivalue_line("markers", "browser: drives the app in headless Chromium")


def _without(what):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"the app's tests need {what}")


@pytest.fixture(scope="session")
def app_extra():
    if find_spec("solara") is None:
        _without("the app extra")


# Not for the whole session: Playwright keeps an event loop running, which would upset other tests.
@pytest.fixture(scope="module")
def browser(app_extra):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None or find_spec("playwright") is None:
        _without("a browser: Playwright, and chromium on PATH")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE * 1000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=chromium,
            args=["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
        )
        yield browser
        browser.close()


_OWN_RULE = """
import mesa_behavior as mb

class Caution(mb.Behavior):
    strength = mb.Parameter(0.5, "How strongly prevalence deters", low=0)

    def decide(self, seen):
        self.activity = 1 / (1 + self.strength * seen.prevalence)
"""

# Solara's server would fetch a missing script itself, out of the browser's sight.
_OFFLINE_COMMAND = """
import sys

def refuse(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo"):
        address = arguments[1] if event == "socket.connect" else arguments
        if isinstance(address, tuple) and address[0] not in ("127.0.0.1", "::1", "localhost"):
            print("Tried to reach", address[0], file=sys.stderr, flush=True)
            raise OSError("the tests allow no network")

sys.addaudithook(refuse)
from mesa_behavior.cli import main
main()
"""


@pytest.fixture(scope="module")
def own_rule(tmp_path_factory):
    """The plugin that the server has."""
    file = tmp_path_factory.mktemp("plugin") / "caution.py"
    file.write_text(_OWN_RULE)
    return file


@pytest.fixture(scope="module")
def server(browser, own_rule, tmp_path_factory):
    """The address of `mesa-behavior app`. Afterwards it must stop cleanly at Ctrl-C."""
    folder = tmp_path_factory.mktemp("server")
    log = folder / "log"
    arguments = ["--port", "0", "--no-open", "--plugin", str(own_rule)]
    # Solara holds back its calls home when it sees this variable, and users do not have it.
    environment = {k: v for k, v in os.environ.items() if k != "PYTEST_CURRENT_TEST"}
    with log.open("w") as errors:
        process = subprocess.Popen(
            [sys.executable, "-c", _OFFLINE_COMMAND, "app", *arguments],
            **{"stdout": subprocess.PIPE, "stderr": errors, "text": True},
            **{"cwd": folder, "env": environment},
            # A shell's background job ignores Ctrl-C, and its children would too.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
    with process:
        try:
            address = process.stdout.readline().strip()
            assert address.startswith("http://127.0.0.1:"), log.read_text()
            yield address
            process.send_signal(signal.SIGINT)
            assert process.wait(PATIENCE) == 130
        finally:
            process.kill()
    assert "Traceback" not in log.read_text(), log.read_text()
    assert "Tried to reach" not in log.read_text(), log.read_text()


_CHARTS_FILL_THEIR_ROOM = """() => [...document.querySelectorAll(".mb-room > svg")].every(svg =>
    Math.abs(svg.clientWidth - svg.parentNode.clientWidth) < 2 &&
    Math.abs(svg.clientHeight - svg.parentNode.clientHeight) < 2)"""


class Tab:
    """A page of the app. Each action returns once the server has answered it."""

    def __init__(self, page):
        self.page = page
        self.status = page.locator(".mb-status")
        self.alert = page.get_by_role("alert")

    def settle(self):
        self.page.wait_for_selector(".mb-page[aria-busy=false] .mb-grid section")
        return self

    def go_to(self, title):
        self.page.get_by_role("link", name=title, exact=True).click()
        self.page.wait_for_selector(f'a[aria-current=page]:text-is("{title}")')
        self.settle()

    def resize(self, width, height):
        """Returns once every chart has been drawn for the room that it has."""
        self.page.set_viewport_size({"width": width, "height": height})
        self.page.wait_for_function(_CHARTS_FILL_THEIR_ROOM)

    def upload(self, name, content, label="Upload contacts"):
        self.field(label).set_input_files({"name": name, "mimeType": "", "buffer": content})

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def field(self, label):
        return self.page.get_by_label(label, exact=True)

    def panel(self, title):
        return self.page.get_by_role("region", name=title, exact=True)

    def press(self, name):
        self.button(name).click()
        self.settle()

    def type(self, label, text):
        self.field(label).fill(text)
        self.field(label).press("Enter")
        self.settle()

    def choose(self, label, option):
        self.field(label).select_option(option)
        self.settle()

    def download(self, name):
        with self.page.expect_download() as download:
            self.page.get_by_role("button", name=name).click()
        self.settle()
        return download.value.path().read_text(encoding="utf-8")


@pytest.fixture
def open_tab(browser, server):
    """Opens a path. Any request that leaves this machine or fails, or any script error, fails."""
    context = browser.new_context(viewport={"width": 1366, "height": 768})
    context.set_default_timeout(PATIENCE * 1000)
    faults = []

    def block(route):
        faults.append(f"request to {route.request.url}")
        route.abort()

    context.route(lambda url: urlsplit(url).hostname not in ("127.0.0.1", None), block)
    context.on("response", lambda reply: reply.status < 400 or faults.append(f"no {reply.url}"))
    context.on("weberror", lambda error: faults.append(str(error.error)))
    context.on("console", lambda line: line.type != "error" or faults.append(line.text))

    def open_tab(path=""):
        page = context.new_page()
        page.goto(path if path.startswith(server) else f"{server}/{path}")
        return Tab(page).settle()

    yield open_tab
    seen = list(faults)
    context.close()
    assert not seen
