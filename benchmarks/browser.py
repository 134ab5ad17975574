"""Starts `define lab` and headless Chromium, and times a slider in the page."""

import shutil
import statistics
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from playwright.sync_api import Page, sync_playwright

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome")
FLAGS = "--disable-background-networking --disable-component-update --disable-sync --disable-quic --no-first-run"
TIMED_MOVES = """async ([lever, moves, until, head_start]) => {
    const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
    const seen = (selector) => new Promise((resolve) => {
        const observer = new MutationObserver(() => document.querySelector(selector) && resolve(observer.disconnect()));
        observer.observe(document.body, { subtree: true, childList: true, attributes: true });
    });
    const times = [];
    for (let n = 0; n < moves; n++) {
        await pause(head_start);
        const start = performance.now();
        document.getElementsByName(lever)[0].dispatchEvent(new KeyboardEvent("keydown", { key: "ArrowRight" }));
        await seen(until);
        await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
        times.push(performance.now() - start);
    }
    return times;
}"""
CHARTS, BANDS = 'body[aria-busy="false"]', 'body[aria-busy="false"] .band'


def milliseconds(page: Page, address: str, lever: str, moves: int, until: str = CHARTS, pause: int = 20) -> float:
    page.goto("about:blank")
    page.goto(address)
    page.wait_for_selector(until)
    times = page.evaluate(TIMED_MOVES, [lever, moves, until, pause])
    assert not page.locator(".notice.bad").count(), page.inner_text("#notices")
    return statistics.median(times)


@contextmanager
def laboratory() -> Iterator[tuple[Page, str]]:
    """Yield a blank page, and the address of a laboratory in a process of its own."""
    command = [sys.executable, "-m", "define_cli", "lab", "--port", "0", "--no-browser"]
    chromium = next(filter(None, map(shutil.which, BROWSERS)), None) or sys.exit("Chromium or Chrome must be on PATH.")
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            with sync_playwright() as playwright:
                browser = playwright.chromium.launch(executable_path=chromium, args=FLAGS.split())
                page = browser.new_page(viewport={"width": 1440, "height": 800})
                yield page, server.stdout.readline().strip()
        finally:
            server.terminate()
