import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from define_cli import limits
from define_cli.engine.compile.system import System
from define_cli.engine.loops.order import components, feedback_order, is_loop
from define_cli.errors import InputError
from tests.engine.support import parse, system


@given(st.lists(st.lists(st.integers(0, 7), max_size=3), min_size=8, max_size=8))
def test_blocks_are_exactly_the_loops_and_come_after_what_they_read(graph):
    reach = np.eye(8, dtype=bool)
    for node, targets in enumerate(graph):
        reach[node, targets] = True
    reach = np.linalg.matrix_power(reach, 8)
    blocks = components(dict(enumerate(graph)), range(8))
    assert sorted(node for block in blocks for node in block) == list(range(8))
    place = {node: n for n, block in enumerate(blocks) for node in block}
    for a, b in np.argwhere(reach):
        assert place[a] == place[b] if reach[b, a] else place[a] > place[b]


def test_a_long_chain_needs_no_recursion():
    reads = {n: [n + 1] for n in range(20_000)} | {20_000: []}
    assert components(reads, [0]) == [[n] for n in range(20_000, -1, -1)]


def test_only_true_loops_go_to_the_solver():
    compiled = system(d="b + d[-1]", b="a / 2", a="b + c", c="d[-1]", e="e / 2 + 1")
    assert [sorted(loop) for loop in compiled.loops] == [["a", "b"], ["e"]]


def test_only_what_is_wanted_is_computed():
    equations = {"a": "b[-1]", "b": "c", "c": "1", "unused": "a"}
    assert sorted(System({name: parse(text) for name, text in equations.items()}, ["a"]).order) == ["a", "b", "c"]


def test_a_loop_past_the_limit():
    size = limits.LOOP_SIZE + 1
    with pytest.raises(InputError, match=r"the loop of x0, .* past the limit"):
        system(**{f"x{n}": f"x{(n + 1) % size} / 2" for n in range(size)})


@given(st.lists(st.lists(st.sampled_from("abcdefgh"), max_size=3), min_size=8, max_size=8))
def test_given_the_feedback_variables_the_rest_follow_in_order(graph):
    reads = dict(zip("abcdefgh", graph))
    feedback, rest = feedback_order(reads, ["c"])
    assert "c" in feedback and sorted(feedback + rest) == list(reads)
    assert all(set(reads[name]) <= {*feedback, *rest[:n]} for n, name in enumerate(rest))
    assert feedback_order(dict(reversed(reads.items())), ["c"]) == (feedback, rest)
    for spared in set(feedback) - {"c"}:
        left = {name: [r for r in read if r == spared or r not in feedback] for name, read in reads.items()}
        assert any(is_loop(block, left) for block in components(left, left))
