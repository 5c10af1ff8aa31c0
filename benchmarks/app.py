"""Time a step with redraw on each page of the app: `python -m benchmarks app`.

`python -m benchmarks.app docs/images/app.png` takes the picture for the manual.
Both need the `test` extra, and chromium on PATH.
"""

from __future__ import annotations

import shutil
import statistics
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

PAGES = {
    "forward-looking": "",
    **{name: name for name in ("spir", "misperception", "collective", "prospect", "composer")},
}
WARM_UP = 2  # frames, which may compile kernels

# From the click on Step until the browser has painted the answer.
_FRAME = """async () => {
    const page = document.querySelector(".mb-page"), status = page.querySelector(".mb-status b");
    const step = [...page.querySelectorAll("button")].find(b => b.textContent === "Step");
    const before = status.textContent, start = performance.now();
    step.click();
    do await new Promise(requestAnimationFrame);
    while (page.getAttribute("aria-busy") === "true");
    await new Promise(requestAnimationFrame);
    if (status.textContent === before) throw new Error("the model did not advance");
    return (performance.now() - start) / 1000;
}"""


@contextmanager
def _browser() -> Iterator[Callable[[str], Any]]:
    """Yields a function that opens a path of the app, and returns the page once it is drawn."""
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        raise RuntimeError("this benchmark needs chromium on PATH")
    command = [sys.executable, "-m", "mesa_behavior", "app", "--port", "0", "--no-open"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            if not (address := server.stdout and server.stdout.readline().strip()):
                raise RuntimeError("the app did not start")
            with sync_playwright() as playwright:
                browser = playwright.chromium.launch(
                    executable_path=chromium,
                    args=["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
                )
                page = browser.new_page(viewport={"width": 1366, "height": 768})
                page.set_default_timeout(240_000)

                def opened(path: str) -> Any:
                    page.goto(f"{address}/{path}")
                    page.wait_for_selector(".mb-page[aria-busy=false] .mb-grid section")
                    return page

                yield opened
        finally:
            server.terminate()


def measure(frames: int = 20) -> dict[str, float]:
    """The median seconds of one press of Step on each page, at its default size and pace."""
    seconds = {}
    with _browser() as opened:
        for name, path in PAGES.items():
            page = opened(path)
            times = [page.evaluate(_FRAME) for _ in range(WARM_UP + frames)]
            seconds[name] = statistics.median(times[WARM_UP:])
    return seconds


def screenshot(file: str) -> None:
    with _browser() as opened:
        page = opened("")
        for _ in range(42):
            page.evaluate(_FRAME)
        page.screenshot(path=file)


if __name__ == "__main__":
    screenshot(sys.argv[1])
