"""Extensions that remove entries, replace indexed ones, or leave inputs unread."""

import pytest

from define_cli.engine.model.reading.build import build_model
from define_cli.errors import InputError
from tests.engine.support import HEADER, layer, run

BASE = layer(
    """
    X = { equation = "X[-1] + slope * Z", rule = "opening / gain", needs = "gain > 0" }
    Z = "gain * push"
    L_i = { over = "i in s", equation = "X + w_i" }
    w_i = { over = "i in s", value = { a = 1, b = 2 } }
    slope = { rule = "2 * target" }
    push = { exogenous = true, value = 1 }
    target = 1
    gain = 2
    opening = 4
    """,
    HEADER
    + """
    sets.s = ["a", "b"]
    headlines = ["X", "Z"]
    indicators = { X = "Stock", Z = "Flow" }
    events = { Fast = "Z > 1", Large = "X > 1" }
    condition = [{ holds = "base(gain) > 0", otherwise = "No gain." }]
    """,
    more={
        "levers.toml": """
        gain = { label = "Gain", range = [1, 3], input = "gain" }
        more = { label = "More", range = [0, 1], shock = [{ target = "push", add = "lever" }] }
        """
    },
)


def extended(block, **more):
    return build_model([BASE, layer(block, "", "more", {f"{name}.toml": text for name, text in more.items()})])


def stranded(built):
    return {found.name: found.message for found in built.diagnostics}


def test_a_removed_name_takes_its_levers_and_its_place_in_the_header_along():
    gone = "".join(f"{name}.remove = true\n" for name in ("Z", "gain", "push", "opening"))
    built = extended(gone + 'X = { replace = true, equation = "X[-1] + slope", value = 0 }')
    assert run(built).columns["X"].tolist() == [0, 2, 4, 6, 8, 10]
    assert not {"Z", "gain", "push"} & built.quantities.keys()
    assert (built.levers, built.conditions, built.headlines, list(built.events)) == ({}, (), ("X",), ["Large"])
    assert not stranded(built)


@pytest.mark.parametrize(
    ("block", "more", "message"),
    [
        ("target.remove = true", {}, r'"target" is removed, but toy/block.toml, \[slope\] still reads it'),
        ("gian.remove = true", {}, 'has no "gian"'),
        ("gain = { remove = true, value = 1 }", {}, "no other key"),
        ("opening.remove = true", {"calibration/a": "opening = { replace = true, value = 1 }"}, "Keep one"),
        ("opening = { replace = true, value = 1 }", {"calibration/a": "opening.remove = true"}, "Keep one"),
        ("", {"levers": "mroe.remove = true"}, 'no lever "mroe"'),
    ],
)
def test_a_removal_that_cannot_be_meant_is_refused(block, more, message):
    with pytest.raises(InputError, match=message):
        extended(block, **more)


def test_a_lever_can_be_removed_alone():
    assert list(extended("", levers="more.remove = true").levers) == ["gain"]


def test_an_indexed_entry_keeps_its_sets():
    built = extended('L_i = { replace = true, equation = "X * w_i" }\nw_i = { replace = true, value = 3 }')
    assert run(built).columns["L_b"][0] == 6
    assert "w_a" not in extended('L_i = { replace = true, equation = "X" }\nw_i.remove = true').quantities


def test_an_input_that_only_the_calibration_still_reads_is_stranded():
    found = stranded(extended('Z = { replace = true, equation = "1" }'))
    assert set(found) == {"gain", "push"}
    assert 'the lever "Gain", only moves the base year\'s X' in found["gain"]
    assert 'the lever "More", changes nothing else' in found["push"]


def test_an_input_is_stranded_with_the_parameter_or_the_opening_value_that_it_gave():
    assert set(stranded(extended('X = { replace = true, equation = "X[-1] + Z" }'))) == {"target"}
    assert set(stranded(extended("X = { replace = true, value = 1 }"))) == {"opening"}
