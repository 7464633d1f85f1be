"""How long a planner's workbook takes to read: orders, rates, changeovers and shifts."""

import datetime as dt
import logging
import random
import sys
import tempfile
import time
from pathlib import Path

import openpyxl

import milp_sched as ms

START = dt.datetime(2027, 1, 4, 6)


def write_workbook(path: Path, orders: int) -> None:
    rng, book = random.Random(0), openpyxl.Workbook(write_only=True)
    products, lines = (
        [f"P{number}" for number in range(40)],
        [f"Line {number + 1} (units/h)" for number in range(10)],
    )
    book_of_orders = [
        [
            f"SO-{number}",
            f"Customer {rng.randrange(300)}",
            rng.choice(products),
            rng.randint(100, 900),
            START + dt.timedelta(hours=rng.randrange(24, 24 + orders)),
        ]
        for number in range(orders)
    ]
    sheets = {
        "Orders": [["Order No", "Customer", "Product", "Qty", "Due Date"], *book_of_orders],
        "Rates": [
            ["Product", *lines],
            *([name, *(rng.randint(100, 600) for _ in lines)] for name in products),
        ],
        "Changeovers (min)": [
            ["From / to", *products],
            *([a, *(rng.randint(5, 60) * (a != b) for b in products)] for a in products),
        ],
        "Shifts": [["Days", "Start", "End"], ["Mon-Fri", dt.time(6), dt.time(22)]],
    }
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(path)


def main() -> None:
    logging.disable()
    print("| orders | seconds |\n|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for orders in map(int, sys.argv[1:]):
            write_workbook(path := Path(folder) / "plant.xlsx", orders)
            began = time.perf_counter()
            assert len(ms.read(path, start=START).jobs) == orders
            print(f"| {orders:,} | {time.perf_counter() - began:.2f} |")


if __name__ == "__main__":
    main()
