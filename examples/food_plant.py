"""A food plant: four hours at most from mixing to filling, no plain batch after nuts, too much demand."""

import milp_sched as ms

HOUR = 60


def batch(name: str, recipe: str, tonnes: int, value: float) -> list[dict]:
    """Mixed, rested for 20 minutes and filled, all within the day's two shifts."""
    return ms.order(
        name,
        ms.operation("Mix", {"Mixer": 30 * tonnes}),
        ms.operation("Fill", {"Jars": 70 * tonnes, "Tubs": 90 * tonnes}, min_lag=20, max_lag=4 * HOUR),
        family=recipe,
        deadline=16 * HOUR,
        skip_cost=value,
    )


shop = ms.make_shop(
    [
        batch("B-1", "Plain", 4, value=3200),
        batch("B-2", "Nut", 3, value=4100),
        batch("B-3", "Fruit", 5, value=4500),
        batch("B-4", "Plain", 3, value=2100),
        batch("B-5", "Nut", 4, value=5000),
        batch("B-6", "Fruit", 2, value=2300),
        batch("B-7", "Plain", 5, value=3600),
    ],
    families=["Plain", "Fruit", "Nut"],
    setup=[[0, 15, 15], [30, 0, 20], [None, 60, 0]],  # None: Plain never directly follows Nut
    unit="min",
)
result = ms.solve(shop, time_limit=10)
print(f"Value left out: {result.objective} ({result.status}), with {', '.join(result.unscheduled)}")
for row in result.schedule:
    print(row["machine"], row["job"], row["start"], row["end"])
