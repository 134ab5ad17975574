"""The laboratory in headless Chromium: from a slider's move to the redrawn charts, and to the bands.

The server is `define lab` in a process of its own. Times are taken in the page, from the key press that moves a slider
to the first frame after the charts of that position are drawn. No position is visited twice, so no run comes from a
cache. DEFINE has the climate that the page opens with.
"""

from browser import BANDS, laboratory, milliseconds
from measure import finish, show

with laboratory() as (page, lab):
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
finish()
