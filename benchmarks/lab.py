"""The laboratory in headless Chromium: from a slider's move to the redrawn charts, and to the bands.

The server is `define lab` in a process of its own. Times are taken in the page, from the key press that moves a slider
to the first frame after the charts of that position are drawn. No position is visited twice, so no run comes from a
cache. DEFINE has the climate that the page opens with.
"""

import shutil
import statistics
import subprocess
import sys

from measure import finish, show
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


command = [sys.executable, "-m", "define_cli", "lab", "--port", "0", "--no-browser"]
chromium = next(filter(None, map(shutil.which, BROWSERS)), None) or sys.exit("Chromium or Chrome must be on PATH.")
with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
    try:
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=chromium, args=FLAGS.split())
            page = browser.new_page(viewport={"width": 1440, "height": 800})
            lab = server.stdout.readline().strip()
            for what, state, lever in [
                ("Slider to charts: the carbon tax", "", "tax"),
                ("Slider to charts: a lever in a formula", "", "tax_rise"),
                ("Slider to charts: the year of start", "set.tax=50", "year of start"),
                ("Slider to charts: the policy mix with history", "scenario=policy_mix_2027", "tax"),
            ]:
                show(what, milliseconds(page, f"{lab}#climate=ar6&{state}", lever, 30), "ms", at_most=100)
            # Each move comes just after the bands of the one before were asked for.
            busy = milliseconds(page, f"{lab}#climate=ar6&bands=on", "qe", 20, pause=140)
            show("Slider to charts while bands are being made", busy, "ms", at_most=100)
            for what, state in ("Slider to bands of 2,000 members", ""), ("The same with history", "&history=on"):
                show(
                    what,
                    milliseconds(page, f"{lab}#climate=ar6&bands=on{state}", "invest", 9, BANDS),
                    "ms",
                    at_most=1000,
                )
    finally:
        server.terminate()
finish()
