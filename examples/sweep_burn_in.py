"""Trade finishing early against matching the burn-in equipment, by sweeping `beta` and the ratio."""

import milp_sched as ms

plant = ms.generate("burn-in", jobs=15, machines=3, days=2, seed=1).to_dict()


def show(label: str, **changes: object) -> None:
    result = ms.solve({**plant, **changes}, time_limit=5)
    finishes, imbalance = result.details["latest_finishes"], result.details["imbalance"]
    print(f"{label:>8} {finishes:9.2f} {imbalance:10.2f} {result.objective:10.2f}  {result.status}")


HEADINGS = f"{'finishes':>9} {'imbalance':>10} {'objective':>10}"
print(f"{'beta':>8} {HEADINGS}")
for beta in (0, 0.001, 0.01, 0.1, 1):
    show(str(beta), beta=beta)

print(f"\n{'ratio':>8} {HEADINGS}")
for ratio in ([5, 4, 1], [6, 3, 1], [5, 5, 0], [1, 1, 1]):
    show(":".join(map(str, ratio)), ratio=ratio)
