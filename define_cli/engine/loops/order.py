"""Orders equations so that each comes after what it reads, and finds the loops."""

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
