"""A machine shop: each order passes through several machines, and is late only by its last operation."""

import milp_sched as ms

HOUR, DAY = 60, 1440


def shaft(name: str, pieces: int, **keys: float) -> list[dict]:
    """Sawn, turned, hardened outside for three days, and ground."""
    return ms.order(
        name,
        ms.operation("Saw", {"Saw": 2 * pieces}),
        ms.operation("Turn", {"Lathe 1": 9 * pieces, "Lathe 2": 12 * pieces}),
        ms.operation("Grind", {"Grinder": 5 * pieces}, min_lag=3 * DAY),
        family="Shaft",
        **keys,
    )


def flange(name: str, pieces: int, **keys: float) -> list[dict]:
    """Sawn, turned and drilled."""
    return ms.order(
        name,
        ms.operation("Saw", {"Saw": 3 * pieces}),
        ms.operation("Turn", {"Lathe 1": 6 * pieces, "Lathe 2": 7 * pieces}),
        ms.operation("Drill", {"Drill": 4 * pieces}),
        family="Flange",
        **keys,
    )


shop = ms.make_shop(
    [
        shaft("WO-1", 30, due=3 * DAY + 14 * HOUR, late_cost=2),
        shaft("WO-2", 45, due=4 * DAY + 8 * HOUR),
        flange("WO-3", 20, due=-DAY),  # overdue when the plan begins
        flange("WO-4", 60, due=16 * HOUR),
        flange("WO-5", 40, due=DAY + 4 * HOUR),
    ],
    setup=30,
    breaks=[{"from": 16 * HOUR, "to": DAY, "every": DAY}],
    unit="min",
    origin="2027-01-04T06:00",
)
result = ms.solve(shop, time_limit=10)
print(f"Lateness {result.objective} ({result.status})")
for row in result.schedule:
    print(row["machine"], row["job"], row["start"], row["end"])
