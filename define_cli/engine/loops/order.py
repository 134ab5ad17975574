"""Orders equations so that each comes after what it reads, and finds the loops."""

from collections.abc import Container, Iterable, Mapping, Sequence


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


def feedback_order(reads: Mapping[str, Sequence[str]], required: Sequence[str]) -> tuple[list[str], list[str]]:
    """Choose few names that break every cycle, and order the other names to follow from them.

    The smallest such set is hard to find. This shrinks the graph by Levy and Low's rules, which lose nothing, and takes
    the name with the most paths through it only when none applies. A name that later choices make needless is dropped.
    Ties go by name, so the choice does not depend on the order given.
    """
    graph, chosen = _Graph(reads), []
    for name in required:
        graph.remove(name)
    while True:
        chosen += graph.shrink()
        if not graph.reads:
            break
        chosen.append(max(graph.reads, key=lambda name: len(graph.reads[name]) * len(graph.readers[name])))
        graph.remove(chosen[-1])
    feedback = {*required, *chosen}
    for name in reversed(chosen):
        if not _reaches_itself(name, reads, feedback):
            feedback.remove(name)
    rest = {name: [r for r in read if r not in feedback] for name, read in reads.items() if name not in feedback}
    return sorted(feedback), [name for (name,) in components(rest, sorted(rest))]


class _Graph:
    """Which names read which, both ways."""

    def __init__(self, reads: Mapping[str, Sequence[str]]) -> None:
        self.reads = {name: set(reads[name]) for name in sorted(reads)}
        self.readers: dict[str, set[str]] = {name: set() for name in reads}
        for name, read in reads.items():
            for other in read:
                self.readers[other].add(name)

    def remove(self, name: str) -> None:
        for other in self.reads[name] - {name}:
            self.readers[other].remove(name)
        for other in self.readers[name] - {name}:
            self.reads[other].remove(name)
        del self.reads[name], self.readers[name]

    def shrink(self) -> list[str]:
        """Apply Levy and Low's rules. Remove and return the names that read themselves; merge those with
        one neighbour.
        """
        forced, size = [], -1
        while size != len(self.reads):
            size = len(self.reads)
            for name in reversed(list(self.reads)):
                read, readers = self.reads[name], self.readers[name]
                if name in read:
                    forced.append(name)
                    self.remove(name)
                elif len(read) <= 1 or len(readers) <= 1:
                    self.remove(name)
                    for reader in readers:
                        self.reads[reader] |= read
                    for other in read:
                        self.readers[other] |= readers
        return forced


def _reaches_itself(name: str, reads: Mapping[str, Sequence[str]], barred: Container[str]) -> bool:
    """Whether a cycle runs through a name and through no other of `barred`."""
    reached, seen = [name], {name}
    for reader in reached:
        for other in reads[reader]:
            if other == name:
                return True
            if other not in seen and other not in barred:
                seen.add(other)
                reached.append(other)
    return False
