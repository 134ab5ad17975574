"""Orders equations so that each comes after what it reads, and finds the loops."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence


def components(reads: Mapping[str, Sequence[str]], wanted: Iterable[str]) -> list[list[str]]:
    """The strongly connected components that `wanted` depends on, dependencies first (Tarjan, without recursion)."""
    found: list[list[str]] = []
    number: dict[str, int] = {}
    low: dict[str, int] = {}
    pending: list[str] = []
    for root in wanted:
        if root in number:
            continue
        number[root] = low[root] = len(number)
        trail = [(root, iter(reads[root]), len(pending))]
        pending.append(root)
        while trail:
            name, rest, start = trail[-1]
            for other in rest:
                if other not in number:
                    number[other] = low[other] = len(number)
                    trail.append((other, iter(reads[other]), len(pending)))
                    pending.append(other)
                    break
                if other in low and number[other] < low[name]:
                    low[name] = number[other]
            else:
                trail.pop()
                if low[name] == number[name]:
                    found.append(pending[start:])
                    del pending[start:]
                    for member in found[-1]:
                        del low[member]
                elif low[name] < low[trail[-1][0]]:
                    low[trail[-1][0]] = low[name]
    return found


def is_loop(block: Sequence[str], reads: Mapping[str, Sequence[str]]) -> bool:
    return len(block) > 1 or block[0] in reads[block[0]]


def feedback_order(
    reads: Mapping[str, Sequence[str]], required: Sequence[str], most: int
) -> tuple[list[str], list[str]] | None:
    """Few names that break every cycle, and an order in which the others follow from them; None if over `most`.

    The smallest such set is hard to find. This takes the names that read themselves, and then from each loop that is
    left the name with the most paths through it. Ties go by name, so the choice does not depend on the order given.
    """
    feedback = {*required, *(name for name, read in reads.items() if name in read)}
    while len(feedback) <= most:
        rest = {name: [r for r in read if r not in feedback] for name, read in reads.items() if name not in feedback}
        blocks = components(rest, sorted(rest))
        if all(len(block) == 1 for block in blocks):
            return sorted(feedback), [name for (name,) in blocks]
        feedback.update(_busiest(set(block), rest) for block in blocks if len(block) > 1)
    return None


def _busiest(loop: set[str], reads: Mapping[str, Sequence[str]]) -> str:
    inside = {name: loop.intersection(reads[name]) for name in sorted(loop)}
    readers = Counter(name for read in inside.values() for name in read)
    return max(inside, key=lambda name: len(inside[name]) * readers[name])
