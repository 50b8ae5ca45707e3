"""Which test to try next on a mutant: the one with the best chance of killing it for each second that it takes."""

from collections import Counter, defaultdict

_NEARBY_LINES, _NEARBY_WEIGHT = 4, 3
_FIRST_CHANCE, _IF_NEAR, _IF_NAMESAKE = 0.1, 3, 3
_EASY_KILL, _MANY_MISSES = 0.3, 3
_OVERHEAD_SECONDS = 0.05


class Ranking:
    def __init__(self, surveys, near):
        """`near` gives the folders of a source file's own tests."""
        self.surveys, self.near = surveys, near
        self.kills_at, self.kills, self.tries = defaultdict(Counter), defaultdict(Counter), defaultdict(Counter)

    def learn(self, mutant, passed, killer):
        """Any test would make most kills, so one counts for more the more tests had missed it."""
        self.tries[mutant.path].update(passed)
        if killer:
            self.tries[mutant.path][killer] += 1
            for counts in (self.kills_at[mutant.path, mutant.line], self.kills[mutant.path]):
                counts[killer] += _EASY_KILL + min(len(passed), _MANY_MISSES)

    def in_order(self, mutant, names, passed):
        """Cases of one test function tend to agree, so each that has had its turn sets the others back."""
        path, lines = mutant.path, range(mutant.line - _NEARBY_LINES, mutant.line + _NEARBY_LINES + 1)
        nearby = sum((self.kills_at[path, line] for line in lines), Counter())

        def seconds_for_a_kill(name):
            chance = _FIRST_CHANCE * (_IF_NEAR if name.startswith(self.near(path)) else 1)
            chance *= _IF_NAMESAKE if f"test_{path.stem}" in name else 1
            chance += self.kills[path][name] + _NEARBY_WEIGHT * nearby[name]
            return (self.surveys[name]["seconds"] + _OVERHEAD_SECONDS) * (1 + self.tries[path][name]) / chance

        turns, rank = Counter(map(_function, passed)), {}
        for name in sorted(sorted(names), key=seconds_for_a_kill):
            turns[_function(name)] += 1
            rank[name] = seconds_for_a_kill(name) * turns[_function(name)] ** 0.5
        return sorted(rank, key=rank.get)


def _function(name):
    return name.partition("[")[0]
