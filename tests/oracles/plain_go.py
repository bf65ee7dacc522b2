"""Go by the words of its rules, on dicts: slow, and sharing nothing with the kernels."""

import itertools


class PlainGo:
    """`stones` maps (row, column) to 1 for black or 2 for white."""

    def __init__(self, size):
        self.size, self.stones, self.colour, self.seen = size, {}, 1, {frozenset(): 0}
        self.points = list(itertools.product(range(size), repeat=2))

    def neighbours(self, point):
        steps = ((point[0] + down, point[1] + across) for down, across in ((0, 1), (1, 0), (0, -1), (-1, 0)))
        return [step for step in steps if min(step) >= 0 and max(step) < self.size]

    def region(self, stones, point):
        """The connected points of one kind, and the kinds that they touch."""
        inside, touched = [point], set()
        for member in inside:
            for other in self.neighbours(member):
                if stones.get(other) != stones.get(point):
                    touched.add(stones.get(other))
                elif other not in inside:
                    inside.append(other)
        return inside, touched

    def after(self, point):
        """The stones after a move, or None for suicide."""
        stones = self.stones | {point: self.colour}
        for other in self.neighbours(point):
            if stones.get(other) == 3 - self.colour and None not in (found := self.region(stones, other))[1]:
                stones = {at: colour for at, colour in stones.items() if at not in found[0]}
        return stones if None in self.region(stones, point)[1] else None

    def options(self):
        """The stones after each move, by its code, and how many positions ago each repeating move's was seen."""
        empty = ((code, point) for code, point in enumerate(self.points) if point not in self.stones)
        results = {code: stones for code, point in empty if (stones := self.after(point))}
        keys = {code: frozenset(stones.items()) for code, stones in results.items()}
        ages = [len(self.seen) - self.seen[key] for key in keys.values() if key in self.seen]
        return {code: results[code] for code in results if keys[code] not in self.seen} | {
            self.size**2: self.stones
        }, ages

    def play(self, stones):
        self.stones, self.colour = stones, 3 - self.colour
        self.seen.setdefault(frozenset(stones.items()), len(self.seen))

    def area(self):
        """Black's less White's."""
        owners = [{self.stones[at]} if at in self.stones else self.region(self.stones, at)[1] for at in self.points]
        return owners.count({1}) - owners.count({2})
