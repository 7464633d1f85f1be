"""Styles of numbers, tame and hard. Makers count in whole millionths, so that their sums are exact."""

ONE = 10**6
STYLES = ("tame", "cents", "six decimals", "near ties", "close", "few values", "spread", "minute", "large")
RATIOS = (
    [5, 4, 1],
    [5, 5, 0],
    [7, 3, 1.5, 2],
    [0.5, 0.333333, 0.166667],
    [0.5, 0.333333, 0.166667],
    [778434, 522891, 84344],
    [778434, 522891, 84344],
    [0.999999, 1.000001],
    [10000, 0.01, 1],
)
WEIGHTS = (1, 1, 2.5, 0.01, 0.0001, 0.000001, 0.333333, 1000, 1000000)


def number(millionths):
    """Millionths as they stand in an instance, also within lists. None stays None."""
    if isinstance(millionths, list):
        return [number(item) for item in millionths]
    if millionths is None:
        return None
    return millionths // ONE if millionths % ONE == 0 else millionths / ONE


def names(prefix, count):
    return [f"{prefix}{index + 1}" for index in range(count)]


def table(draw, *shape):
    return [table(draw, *shape[1:]) for _ in range(shape[0])] if shape else draw()


class Style:
    """Draws positive amounts, in millionths, that are all multiples of `grain`."""

    def __init__(self, rng, name=None):
        self.rng, self.name = rng, name or rng.choice(STYLES)
        self.grain = {"tame": ONE, "cents": ONE // 100, "spread": ONE, "large": ONE}.get(self.name, 1)
        self.values = [rng.randint(100 * ONE, 1000 * ONE) for _ in range(3)]

    def draw(self):
        rng = self.rng
        match self.name:
            case "tame" | "minute":
                return rng.randint(1, 40) * self.grain
            case "cents":
                return rng.randint(30, 700) * self.grain
            case "six decimals":
                return rng.randint(ONE, 1000 * ONE)
            case "near ties":
                return rng.randint(1, 9) * 100 * ONE + rng.randint(0, 3)
            case "close":
                return rng.randint(1, 2) * 1000 * ONE + rng.randint(0, 99)
            case "few values":
                return rng.choice(self.values)
            case "spread":
                return rng.choice((10**7, rng.randint(1, 5))) * ONE
            case "large":
                return rng.randint(10**5, 10**6) * ONE
        raise ValueError(f"there is no style {self.name!r}")

    def sparse(self, chance):
        """An amount with this chance, and otherwise zero."""
        return self.draw() if self.rng.random() < chance else 0

    def up_to(self, most):
        return self.rng.randint(0, most // self.grain) * self.grain
