"""Ten invented planners' workbooks, each with the instance that its planner means.

A model wrote the workbooks and their truths without seeing the reader. Each function returns
`(workbook, truth)`. `"start_option": True` marks a workbook that does not say when the plan starts.
"""

from datetime import date, datetime, time, timedelta

from openpyxl import Workbook
from openpyxl.styles import Font, PatternFill

DAY, WEEK = 1440, 10080
MONDAY = datetime(2027, 1, 4)
WORKDAYS = range(5)  # Monday is 0


def jan(day, hour=None, minute=0):
    """A day of January 2027, or a moment of that day."""
    return date(2027, 1, day) if hour is None else datetime(2027, 1, day, hour, minute)


def book(*titles):
    """A workbook, followed by its sheets."""
    wb = Workbook()
    wb.active.title = titles[0]
    return [wb, wb.active] + [wb.create_sheet(name) for name in titles[1:]]


def title(ws, cells, text):
    """Bold text in a cell, or in a merged range."""
    cell = ws[cells.split(":")[0]]
    cell.value, cell.font = text, Font(bold=True, size=12)
    if ":" in cells:
        ws.merge_cells(cells)


def table(ws, corner, head, rows, **formats):
    """A heading row and its rows. `formats` gives number formats by column letter."""
    top, left = ws[corner].row, ws[corner].column
    for r, row in enumerate([head, *rows]):
        for c, value in enumerate(row):
            cell = ws.cell(top + r, left + c, value)
            ws.column_dimensions[cell.column_letter].width = 17
            if r == 0:
                cell.font, cell.fill = Font(bold=True), PatternFill("solid", fgColor="DDE5F0")
            elif cell.column_letter in formats:
                cell.number_format = formats[cell.column_letter]


def labelled(names, matrix):
    return [[name, *row] for name, row in zip(names, matrix, strict=True)]


def number(value):
    return isinstance(value, int | float)


def since(origin, moment, end_of_day=False):
    """Minutes from `origin`. A bare date stands for the start or the end of that day."""
    if not isinstance(moment, datetime):
        moment = datetime.combine(moment, time()) + timedelta(days=end_of_day)
    return round((moment - origin).total_seconds() / 60)


def job(origin, name, processing, family=None, due=None, release=None):
    made = {"name": str(name), "processing": [None if p is None else round(p, 6) for p in processing]}
    if family:
        made["family"] = family
    if due:
        made["due"] = since(origin, due, end_of_day=True)
    if release:
        made["release"] = max(0, since(origin, release))
    return made


def shifts(days, start, end):
    """Working spans in minutes from Monday 00:00. Hours above 24 lie in the next day."""
    return [(day * DAY + round(start * 60), day * DAY + round(end * 60)) for day in days]


def weekly(origin, spans, machine=None):
    """The weekly breaks that working `spans` leave, counted from `origin`."""
    offset = since(MONDAY, origin)
    moved = sorted((a - offset + k, b - offset + k) for a, b in spans for k in (-WEEK, 0, WEEK))
    gaps, reached = [], 0
    for a, b in moved:
        if reached < min(a, WEEK):
            gaps.append({"from": reached, "to": min(a, WEEK), "every": WEEK})
        reached = max(reached, b)
    return [gap | {"machine": machine} for gap in gaps] if machine else gaps


def stop(origin, start, end, machine=None):
    """A break that happens once."""
    gap = {"from": since(origin, start), "to": since(origin, end, end_of_day=True)}
    return gap | {"machine": machine} if machine else gap


def shop(origin, machines, jobs, **more):
    return {
        "format": "milp-sched/1",
        "problem": "shop",
        "unit": "min",
        "origin": origin.isoformat(),
        "machines": machines,
        "jobs": jobs,
        **more,
    }


def injection_moulding():
    """Titles and a total, pieces with a rate matrix ("-" bars a press), mould changes, hours by weekday."""
    origin, presses = jan(4, 6), ["Press 80t", "Press 150t", "Press 250t"]
    rates = {
        "Cap 28mm": [4800, 6000, "-"],
        "Lid 95mm": [1500, 2400, 2400],
        "Tub 500ml": ["-", 1200, 1600],
        "Pail 5L": ["-", "-", 240],
    }
    change = [[0, 45, 75, 120], [50, 0, 60, 120], [75, 60, 0, 90], [110, 110, 80, 0]]
    orders = [
        ["WO-4101", "Customer A", "Cap 28mm", 72000, jan(5), None],
        ["WO-4102", "Customer B", "Tub 500ml", 24000, jan(6), "new label"],
        ["WO-4103", "Customer B", "Lid 95mm", 24000, jan(6), None],
        ["WO-4104", "Customer C", "Pail 5L", 3500, jan(7), None],
        ["WO-4105", "Customer D", "Cap 28mm", 110000, jan(8), "repeat order"],
        ["WO-4106", "Customer A", "Lid 95mm", 40000, jan(7), None],
        ["WO-4107", "Customer E", "Tub 500ml", 18000, jan(8), None],
        ["WO-4108", "Customer C", "Pail 5L", 1800, jan(5), "customer collects"],
    ]
    wb, plan, output, moulds, hours = book("Week 1", "Output rates", "Mould changes", "Working hours")
    title(plan, "A1:F1", "Moulding shop - production orders week 1/2027")
    plan["A2"], plan["B2"] = "Plan starts", origin
    plan["B2"].number_format = "dd/mm/yyyy hh:mm"
    total = ["Total", None, None, sum(order[3] for order in orders)]
    table(
        plan,
        "A4",
        ["Works order", "Customer", "Part", "Qty (pcs)", "Due date", "Remarks"],
        [*orders, total],
        D="#,##0",
        E="dd/mm/yyyy",
    )
    title(output, "A1", "Good parts per hour")
    table(output, "A3", ["Part", *presses], labelled(rates, rates.values()))
    output["A9"] = "- = mould does not fit"
    title(moulds, "A1", "Mould change in minutes")
    table(moulds, "A3", ["From \\ To", *rates], labelled(rates, change))
    table(
        hours,
        "A1",
        ["Day", "Start", "End"],
        [[day, time(6), time(22)] for day in ("Monday", "Tuesday", "Wednesday", "Thursday")]
        + [["Friday", time(6), time(18)], ["Saturday", "closed"], ["Sunday", "closed"]],
        B="h:mm",
        C="h:mm",
    )
    jobs = [
        job(origin, name, [qty / r * 60 if number(r) else None for r in rates[part]], part, due)
        for name, _, part, qty, due, _ in orders
    ]
    return wb, shop(
        origin,
        presses,
        jobs,
        families=list(rates),
        setup=change,
        breaks=weekly(origin, shifts(range(4), 6, 22) + shifts([4], 6, 18)),
    )


def bakery():
    """Night work, kilos with a long list of rates, a from/to cleaning list, dispatch day and time apart."""
    origin, lines = jan(4, 20), ["Line 1", "Line 2"]
    products = ["White tin", "Wholemeal", "Sesame rolls"]
    rates = {
        ("White tin", "Line 1"): 900,
        ("White tin", "Line 2"): 600,
        ("Wholemeal", "Line 1"): 750,
        ("Wholemeal", "Line 2"): 550,
        ("Sesame rolls", "Line 2"): 400,
    }
    clean = [[0, 10, 20], [25, 0, 25], [60, 60, 0]]
    orders = [
        ["B-201", "White tin", 4500, "Customer A", jan(5), time(4, 30)],
        ["B-202", "Sesame rolls", 1400, "Customer B", jan(5), time(5)],
        ["B-203", "Wholemeal", 3000, "Customer A", jan(6), time(4, 30)],
        ["B-204", "White tin", 5400, "Customer C", jan(6), time(6)],
        ["B-205", "Sesame rolls", 2200, "Customer D", jan(7), time(5)],
        ["B-206", "Wholemeal", 4100, "Customer C", jan(8), time(3)],
        ["B-207", "White tin", 6300, "Customer B", jan(8), time(5, 30)],
    ]
    wb, bake, speeds, cleaning, nights = book("Bake list", "Line speeds", "Cleandowns", "Shifts")
    title(bake, "A1", "Frozen range - bake list w/c 4 January")
    table(
        bake,
        "A3",
        ["Batch", "Product", "Quantity kg", "For", "Dispatch date", "Dispatch time"],
        orders,
        E="ddd dd mmm",
        F="hh:mm",
    )
    table(speeds, "A1", ["Product", "Line", "kg/hour"], [[*key, rate] for key, rate in rates.items()])
    speeds["A8"] = "Note: no sesame on Line 1 (allergen)"
    table(
        cleaning,
        "A1",
        ["From product", "To product", "Clean (mins)", "Type"],
        [
            [a, b, clean[i][k], "wet clean" if i == 2 else "brush down"]
            for i, a in enumerate(products)
            for k, b in enumerate(products)
            if i != k
        ],
    )
    table(
        nights,
        "A1",
        ["Shift", "Days", "From", "To"],
        [["Nights", "Mon-Fri", time(20), time(6)]],
        C="hh:mm",
        D="hh:mm",
    )
    jobs = [
        job(
            origin,
            name,
            [kg / rates[item, m] * 60 if (item, m) in rates else None for m in lines],
            item,
            datetime.combine(day, clock),
        )
        for name, item, kg, _, day, clock in orders
    ]
    return wb, shop(
        origin,
        lines,
        jobs,
        families=products,
        setup=clean,
        breaks=weekly(origin, shifts(WORKDAYS, 20, 30)),
        start_option=True,
    )


def print_shop():
    """One sheet, a merged two-row header, run times as [h]:mm, typed dates, one make-ready for all jobs."""
    origin, presses = jan(4, 8), ["Offset B1", "Offset B2", "Digital"]
    orders = [  # run minutes by press; the proof as typed and as meant; the same for delivery
        [27011, "Customer A", "Spring catalogue", [390, 660, None], None, None, "Wed 6 Jan", jan(6)],
        [27012, "Customer B", "Flyers A5", [75, 110, 260], None, None, "Mon 4 Jan 15:00", jan(4, 15)],
        [27013, "Customer C", "Posters", [150, None, None], "Tue 5 Jan", jan(5), "Wed 6 Jan", jan(6)],
        [27014, "Customer D", "Named mailing", [None, None, 435], None, None, "Tue 5 Jan", jan(5)],
        [27015, "Customer A", "Price list", [200, 320, 540], "Wed 6 Jan", jan(6), "Fri 8 Jan", jan(8)],
        [27016, "Customer E", "Annual report", [480, 765, None], "Tue 5 Jan", jan(5), "Thu 7 Jan", jan(7)],
        [27017, "Customer F", "Menus", [None, 90, 135], None, None, "Tue 5 Jan 12:00", jan(5, 12)],
    ]
    wb, ws = book("Job board")
    title(ws, "A1:H1", "PRESS ROOM - week commencing 4 January 2027")
    rows = [
        [name, client, what, *["n/a" if t is None else timedelta(minutes=t) for t in run], proof, out]
        for name, client, what, run, proof, _, out, _ in orders
    ]
    table(ws, "A4", [None, None, None, *presses, None, None], rows, D="[h]:mm", E="[h]:mm", F="[h]:mm")
    for cells, text in [
        ("A3:A4", "Job no."),
        ("B3:B4", "Client"),
        ("C3:C4", "Description"),
        ("D3:F3", "Run time (h:mm)"),
        ("G3:G4", "Not before"),
        ("H3:H4", "Deliver by"),
    ]:
        title(ws, cells, text)
    ws["A14"], ws["B14"] = "Make-ready between jobs", "30 min"
    title(ws, "J3:L3", "Opening hours")
    table(ws, "J4", ["Days", "Open", "Close"], [["Mon-Thu", "8:00", "17:00"], ["Fri", "8:00", "14:30"]])
    jobs = [job(origin, name, run, None, due, release) for name, _, _, run, _, release, _, due in orders]
    return wb, shop(
        origin,
        presses,
        jobs,
        setup=30,
        start_option=True,
        breaks=weekly(origin, shifts(range(4), 8, 17) + shifts([4], 8, 14.5)),
    )


def paint_plant():
    """Hours per batch, a list of allowed mixers, washouts in hours by colour group, a maintenance list."""
    origin, mixers = jan(4, 7), ["MX1", "MX2", "MX3"]
    groups = ["White", "Pastel", "Red", "Black"]
    wash = [[0, 0.25, 0.5, 0.5], [1, 0, 0.5, 0.5], [2.5, 2, 0, 0.75], [3, 2.5, 1.5, 0]]
    orders = [
        ["P-7731", "Ceiling matt", "White", 6000, 7.5, "MX1, MX2", None, jan(5)],
        ["P-7732", "Barn red gloss", "Red", 2000, 6, "MX2, MX3", None, jan(6)],
        ["P-7733", "Magnolia silk", "Pastel", 4000, 5.5, "any", jan(5), jan(7)],
        ["P-7734", "Railing enamel", "Black", 1000, 4.25, "MX3", None, jan(5)],
        ["P-7735", "Masonry smooth", "White", 8000, 11, "MX1", jan(6), jan(8)],
        ["P-7736", "Sky blue eggshell", "Pastel", 2500, 5, "any", None, jan(6)],
        ["P-7737", "Oxide primer", "Red", 3000, 8, "MX2, MX3", jan(7), jan(8)],
        ["P-7738", "Blackboard paint", "Black", 800, 3.5, "MX3", None, None],
    ]
    down = [["MX1", jan(5, 13), jan(5, 17), "Seal change"], ["MX3", jan(7, 7), jan(7, 10, 30), "Calibration"]]
    wb, batches, washouts, plant = book("Batches", "Washout", "Plant availability")
    table(
        batches,
        "A1",
        [
            "Batch no",
            "Product",
            "Colour group",
            "Litres",
            "Batch time (h)",
            "Can run on",
            "Materials available",
            "Required by",
        ],
        orders,
        G="dd-mmm-yy",
        H="dd-mmm-yy",
    )
    batches["A11"] = "P-7738 is for stock, no date."
    title(washouts, "A1", "Washout time (hours)")
    title(washouts, "C2:F2", "Next colour")
    title(washouts, "A4:A7", "Previous colour")
    table(washouts, "B3", [None, *groups], labelled(groups, [[h or "-" for h in row] for row in wash]))
    title(plant, "A1", "Normal hours")
    table(plant, "A2", ["Days", "Hours"], [["Monday to Friday", "07:00-19:00"]])
    title(plant, "A6", "Planned maintenance")
    table(plant, "A7", ["Mixer", "Down from", "Back at", "Reason"], down, B="dd-mmm hh:mm", C="dd-mmm hh:mm")
    jobs = [
        job(origin, name, [h * 60 if on == "any" or m in on else None for m in mixers], group, due, first)
        for name, _, group, _, h, on, first, due in orders
    ]
    breaks = weekly(origin, shifts(WORKDAYS, 7, 19)) + [stop(origin, a, b, m) for m, a, b, _ in down]
    return wb, shop(
        origin,
        mixers,
        jobs,
        families=groups,
        breaks=breaks,
        start_option=True,
        setup=[[round(h * 60) for h in row] for row in wash],
    )


def brewery():
    """German: hectolitres and hl/h, typed dates, changeovers by container, two shifts and a holiday."""
    origin, lines = jan(4, 6), ["Anlage 1", "Anlage 2", "Keg-Anlage"]
    rates = {
        "Flasche 0,5 l": [120, 90, None],
        "Flasche 0,33 l": [80, 66, None],
        "Bügelflasche": [None, 45, None],
        "Fass 50 l": [None, None, 35],
    }
    change = [[0, 60, 120, None], [60, 0, 120, None], [90, 90, 0, None], [None, None, None, 0]]
    orders = [
        ["A-0101", "Helles", "Flasche 0,5 l", 1400, None, jan(5), None],
        ["A-0102", "Pils", "Flasche 0,33 l", 640, None, jan(5), "Export"],
        ["A-0103", "Kellerbier", "Bügelflasche", 360, jan(5), jan(7), None],
        ["A-0104", "Helles", "Fass 50 l", 420, None, jan(5), "Gastronomie"],
        ["A-0105", "Weißbier", "Flasche 0,5 l", 1080, jan(7), jan(8), None],
        ["A-0106", "Radler", "Flasche 0,33 l", 500, None, jan(8), None],
        ["A-0107", "Weißbier", "Fass 50 l", 250, jan(7), jan(8), None],
    ]
    wb, plan, output, changes, calendar = book("Abfüllplan KW1", "Leistung", "Rüstzeiten", "Schichtplan")
    title(plan, "A1:G1", "Abfüllplan KW 1 / 2027")
    plan["A2"], plan["B2"] = "Planbeginn:", "04.01.2027 06:00"
    rows = [[f"{v:%d.%m.%Y}" if isinstance(v, date) else v for v in order] for order in orders]
    table(
        plan,
        "A4",
        ["Auftrag", "Sorte", "Gebinde", "Menge (hl)", "Frühestens ab", "Liefertermin", "Bemerkung"],
        [*rows, [], ["Summe", None, None, sum(order[3] for order in orders)]],
    )
    title(output, "A1", "Leistung in hl/h (leer = nicht möglich)")
    table(output, "A2", ["Gebinde", *lines], labelled(rates, rates.values()))
    title(changes, "A1", "Umrüstzeit in Minuten")
    table(changes, "A2", ["von / nach", *rates], labelled(rates, change))
    table(
        calendar,
        "A1",
        ["Schicht", "Tage", "Beginn", "Ende"],
        [["Frühschicht", "Mo-Fr", time(6), time(14)], ["Spätschicht", "Mo-Do", time(14), time(22)]],
        C="hh:mm",
        D="hh:mm",
    )
    table(calendar, "F1", ["Feiertag", "Datum"], [["Heilige Drei Könige", jan(6)]], G="dd.mm.yyyy")
    jobs = [
        job(origin, name, [r and hl / r * 60 for r in rates[pack]], pack, due, first)
        for name, _, pack, hl, first, due, _ in orders
    ]
    breaks = weekly(origin, shifts(WORKDAYS, 6, 14) + shifts(range(4), 14, 22))
    # The blank changeovers cannot arise: no line fills both kegs and bottles.
    return wb, shop(
        origin,
        lines,
        jobs,
        families=list(rates),
        breaks=[*breaks, stop(origin, jan(6), jan(6))],
        setup=[[t or 0 for t in row] for row in change],
    )


def cnc_shop():
    """No dates: hours per job and machine ("no" bars one), a totals row, fixture changes in minutes."""
    machines, fixtures = ["VMC-1", "VMC-2", "HMC-1", "5-axis"], ["Vice", "Chuck", "Tombstone"]
    change = [[0, 25, 50], [20, 0, 55], [40, 45, 0]]
    orders = [
        ["J1501", "Bracket", "6082-T6", 120, "Vice", 9, 10.5, 7, 8],
        ["J1502", "Flange", "316L", 60, "Chuck", 12.5, 14, "no", 9.5],
        ["J1503", "Valve body", "GG25", 40, "Tombstone", "no", "no", 16, 19],
        ["J1504", "Impeller", "7075", 8, "Chuck", "no", "no", "no", 22],
        ["J1505", "Cover plate", "S355", 200, "Vice", 6.75, 7.5, 6, "no"],
        ["J1506", "Manifold", "6082-T6", 30, "Tombstone", 18, "no", 11.25, 12],
        ["J1507", "Spacer", "Brass", 500, "Chuck", 8, 8, "no", "no"],
        ["J1508", "Clamp arm", "42CrMo4", 75, "Vice", 13, 15.5, 10, 11],
        ["J1509", "Base", "S355", 12, "Vice", 4.5, 5, 4, "no"],
    ]
    wb, load, setups = book("Loading", "Set-ups")
    title(load, "B2", "Milling section - work to load next week")
    totals = [sum(order[c] for order in orders if number(order[c])) for c in range(5, 9)]
    table(
        load,
        "B4",
        ["Job card", "Part", "Material", "Batch qty", "Fixture", *[f"{m} (hrs)" for m in machines]],
        [*orders, ["TOTAL", *[None] * 4, *totals]],
    )
    load["B16"] = "Hours are for the whole batch and exclude set-up."
    title(setups, "A1", "Fixture change, minutes (row = coming off, column = going on)")
    table(setups, "A3", ["Fixture", *fixtures], labelled(fixtures, change))
    jobs = [
        job(None, name, [h * 60 if number(h) else None for h in hours], fixture)
        for name, _, _, _, fixture, *hours in orders
    ]
    return wb, {
        "format": "milp-sched/1",
        "problem": "makespan",
        "unit": "min",
        "machines": machines,
        "jobs": jobs,
        "families": fixtures,
        "setup": change,
    }


def cable_extrusion():
    """Round the clock: km against m/min, a purge matrix for each line, the lines' state, one stoppage."""
    origin, lines, compounds = jan(4, 6), ["EX-60", "EX-90"], ["PVC", "XLPE", "LSZH"]
    speeds = {
        "1x2.5 PVC": [250, 180],
        "3x1.5 PVC": [110, 140],
        "1x50 XLPE": ["x", 45],
        "1x16 XLPE": [60, 85],
        "3x2.5 LSZH": [55, 75],
    }
    purge = [[[0, 90, 75], [60, 0, 60], [45, 80, 0]], [[0, 130, 105], [90, 0, 85], [70, 120, 0]]]
    orders = [
        ["MO-88120", "1x2.5 PVC", "PVC", 300, 60, jan(5, 14), "Customer A"],
        ["MO-88121", "1x50 XLPE", "XLPE", 54, 54, jan(6, 10), "Customer B"],
        ["MO-88124", "3x2.5 LSZH", "LSZH", 82.5, 33, jan(7, 16), "Customer C"],
        ["MO-88125", "3x1.5 PVC", "PVC", 160, 64, jan(8, 12), "Stock"],
        ["MO-88129", "1x16 XLPE", "XLPE", 95, 38, jan(7, 8), "Customer B"],
        ["MO-88130", "3x2.5 LSZH", "LSZH", 40, 16, jan(9, 12), "Customer D"],
    ]
    wb, backlog, speed, changes, status = book("MO backlog", "Line speed", "Purge times", "Line status")
    table(
        backlog,
        "A1",
        ["MO", "Cable type", "Compound", "Length (km)", "Drums", "Ex-works", "Sold to"],
        orders,
        F="yyyy-mm-dd hh:mm",
    )
    title(speed, "B1:C1", "Speed (m/min)")
    table(speed, "A2", ["Cable type", *lines], labelled(speeds, speeds.values()))
    for top, line, matrix in zip((1, 8), lines, purge, strict=True):
        title(changes, f"A{top}", f"{line} compound change (min)")
        table(changes, f"A{top + 1}", ["from / to", *compounds], labelled(compounds, matrix))
    status["A1"], status["B1"], status["A2"] = "Schedule from", origin, "Lines run 24/7"
    table(
        status,
        "A4",
        ["Line", "Current compound", "Free from"],
        [["EX-60", "PVC", origin], ["EX-90", "LSZH", jan(4, 11, 30)]],
        C="yyyy-mm-dd hh:mm",
    )
    table(
        status,
        "A9",
        ["Line", "Stop from", "Stop until", "Work"],
        [["EX-90", jan(6, 22), jan(7, 4), "Screw inspection"]],
        B="yyyy-mm-dd hh:mm",
        C="yyyy-mm-dd hh:mm",
    )
    jobs = [
        job(origin, name, [km * 1000 / v if number(v) else None for v in speeds[cable]], compound, due)
        for name, cable, compound, km, _, due, _ in orders
    ]
    return wb, shop(
        origin,
        lines,
        jobs,
        families=compounds,
        setup=purge,
        initial_family=["PVC", "LSZH"],
        ready=[0, 330],
        breaks=[stop(origin, jan(6, 22), jan(7, 4), "EX-90")],
    )


def dye_house():
    """One cycle time per lot, ticks for the jets that take it, three shifts, cleaning beside the lots."""
    origin, jets, shades = jan(4, 6), ["Jet 1", "Jet 2", "Jet 3"], ["Light", "Medium", "Dark"]
    clean = [[0, 15, 15], [45, 0, 20], [120, 60, 0]]
    orders = [
        ["L-310", "Single jersey", "Ivory", "Light", 280, time(5, 30), "✓", "✓", "✓", jan(4), jan(5)],
        ["L-311", "Interlock", "Navy", "Dark", 560, time(9, 15), None, "✓", "✓", jan(4), jan(5)],
        ["L-312", "Fleece", "Black", "Dark", 850, time(10, 45), None, None, "✓", jan(5), jan(7)],
        ["L-313", "Rib 1x1", "Coral", "Medium", 150, time(7), "✓", None, None, jan(4), jan(6)],
        ["L-314", "Pique", "Mint", "Light", 500, time(6, 20), None, "✓", "✓", jan(6), jan(7)],
        ["L-315", "Single jersey", "Olive", "Medium", 290, time(7, 40), "✓", "✓", None, jan(5), jan(6)],
        ["L-316", "Interlock", "Burgundy", "Dark", 540, time(9, 30), None, "✓", "✓", jan(7), jan(8)],
        ["L-317", "Fleece", "Ecru", "Light", 780, time(6), None, None, "✓", jan(5), jan(6)],
    ]
    wb, lots, rota = book("Dye programme", "Shift pattern")
    title(lots, "A1:F1", "Dyehouse programme 4 - 8 Jan 2027")
    title(lots, "G2:I2", "Suitable machines")
    table(
        lots,
        "A3",
        ["Lot", "Fabric", "Colour", "Shade depth", "Weight kg", "Cycle time", *jets, "Greige in", "Delivery"],
        orders,
        F="h:mm",
        J="d-mmm",
        K="d-mmm",
    )
    title(lots, "M2:P2", "Machine cleaning (min)")
    table(lots, "M3", ["From / to", *shades], labelled(shades, clean))
    table(
        rota,
        "A1",
        ["Shift", "Start", "Finish", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"],
        [
            ["Morning", time(6), time(14), *"xxxxxx"],
            ["Afternoon", time(14), time(22), *"xxxxx"],
            ["Night", time(22), time(6), *"xxxx"],
        ],
        B="hh:mm",
        C="hh:mm",
    )
    jobs = [
        job(origin, name, [t.hour * 60 + t.minute if tick else None for tick in ticks], shade, due, first)
        for name, _, _, shade, _, t, *ticks, first, due in orders
    ]
    spans = shifts(range(6), 6, 14) + shifts(WORKDAYS, 14, 22) + shifts(range(4), 22, 30)
    return wb, shop(
        origin, jets, jobs, families=shades, setup=clean, breaks=weekly(origin, spans), start_option=True
    )


def blister_packing():
    """A system export: material codes, a routing list in packs/min, format changes in hours, a lunch stop."""
    origin, lines, formats = jan(4, 7), ["BL01", "BL02", "BL03"], ["F10", "F14", "F07"]
    items = {
        400112: ("Paracetamol 500mg 2x10", "F10", [120, 90, None]),
        400135: ("Ibuprofen 200mg 3x10", "F10", [100, 75, None]),
        400260: ("Amlodipine 5mg 2x14", "F14", [None, 80, 110]),
        400318: ("Omeprazole 20mg 4x7", "F07", [None, 50, 65]),
    }
    change = [[0, 3, 4.5], [3, 0, 2.5], [4, 2.5, 0]]
    orders = [
        ["1002451", 400112, "27A001", 86000, jan(4), jan(6)],
        ["1002452", 400260, "27A002", 66000, jan(4), jan(5)],
        ["1002455", 400318, "27A003", 30000, jan(5), jan(7)],
        ["1002456", 400135, "27A004", 54000, jan(6), jan(8)],
        ["1002460", 400260, "27A005", 48000, jan(6), jan(8)],
        ["1002461", 400112, "27A006", 40000, jan(5), jan(7)],
        ["1002463", 400318, "27A007", 19500, jan(7), jan(8)],
    ]
    wb, cover, export, routing, changes, hours = book(
        "Cover", "Process orders", "Routings", "Format change", "Calendar"
    )
    title(cover, "A1", "Weekly packaging schedule - solid dose")
    for row in [
        [],
        ["Document", "PKG-PLN-001"],
        ["Version", 2],
        ["Schedule start", origin],
        ["Status", "Draft"],
    ]:
        cover.append(row)
    table(
        export,
        "A1",
        [
            "Process order",
            "Material",
            "Material description",
            "Batch",
            "Format",
            "Order qty",
            "UoM",
            "Bulk release date",
            "Need date",
        ],
        [
            [name, code, items[code][0], batch, items[code][1], qty, "packs", first, due]
            for name, code, batch, qty, first, due in orders
        ],
        F="#,##0",
        H="dd-mmm-yyyy",
        I="dd-mmm-yyyy",
    )
    table(
        routing,
        "A1",
        ["Material", "Work centre", "Std rate (packs/min)", "Validated"],
        [
            [code, line, rate, "Yes"]
            for code, (_, _, rates) in items.items()
            for line, rate in zip(lines, rates, strict=True)
            if rate
        ],
    )
    table(
        changes,
        "A1",
        ["From format", "To format", "Duration", "Unit"],
        [[a, b, change[i][k], "h"] for i, a in enumerate(formats) for k, b in enumerate(formats) if i != k],
    )
    table(
        hours,
        "A1",
        ["Weekday", "Shift start", "Shift end", "Break start", "Break end"],
        [[day, time(7), time(19), time(12, 30), time(13)] for day in ("Mon", "Tue", "Wed", "Thu", "Fri")],
        **dict.fromkeys("BCDE", "hh:mm"),
    )
    jobs = [
        job(origin, name, [r and qty / r for r in items[code][2]], items[code][1], due, first)
        for name, code, _, qty, first, due in orders
    ]
    return wb, shop(
        origin,
        lines,
        jobs,
        families=formats,
        setup=[[round(h * 60) for h in row] for row in change],
        breaks=weekly(origin, shifts(WORKDAYS, 7, 12.5) + shifts(WORKDAYS, 13, 19)),
    )


def corrugator():
    """American: feet and ft/min, typed m/d/yyyy, small tables side by side, am/pm hours for each machine."""
    origin, machines = jan(4, 6), ["Corr #1", "Corr #2"]
    speeds = {"B": [800, 550], "C": [750, 500], "E": ["N/A", 400], "BC": [450, "N/A"]}
    change = [[0, 15, 35, 25], [15, 0, 35, 20], [30, 30, 0, 45], [20, 20, 45, 0]]
    orders = [
        ["S-5501", "Customer A", "C", "32 ECT", 540000, jan(5), None],
        ["S-5502", "Customer B", "BC", "48 ECT", 243000, jan(6), "heavy pallets"],
        ["S-5503", "Customer C", "E", "29 ECT", 168000, jan(5), "white top"],
        ["S-5504", "Customer A", "B", "32 ECT", 440000, jan(7), None],
        ["S-5505", "Customer D", "C", "44 ECT", 375000, jan(8), None],
        ["S-5506", "Customer E", "E", "29 ECT", 120000, jan(8), None],
        ["S-5507", "Customer F", "B", "26 ECT", 310000, jan(6), "call before shipping"],
        ["S-5508", "Customer B", "BC", "51 ECT", 190000, jan(9), None],
    ]
    wb, lineup, standards = book("Lineup", "Standards")
    title(lineup, "A1:G1", "Corrugator Lineup - Week of 1/4/2027")
    rows = [[*order[:5], f"1/{order[5].day}/2027", order[6]] for order in orders]
    total = ["Total footage", None, None, None, sum(order[4] for order in orders)]
    table(
        lineup,
        "A3",
        ["Order #", "Account", "Flute", "Grade", "Lineal ft", "Ship Date", "Comments"],
        [*rows, [], total],
        E="#,##0",
    )
    title(standards, "A1:C1", "Run speed (ft/min)")
    table(standards, "A2", ["Flute", *machines], labelled(speeds, speeds.values()))
    title(standards, "E1:I1", "Flute change (minutes)")
    table(standards, "E2", ["From/To", *speeds], labelled(speeds, change))
    title(standards, "A9:H9", "Crewed hours")
    table(
        standards,
        "A10",
        ["Machine", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"],
        [["Corr #1", *["6am-10pm"] * 5, "6am-12pm", "OFF"], ["Corr #2", *["6am-2:30pm"] * 5, "OFF", "OFF"]],
    )
    title(standards, "A15:D15", "PM downtime")
    table(
        standards,
        "A16",
        ["Machine", "Date", "Start", "End"],
        [["Corr #1", jan(7), time(10), time(14)]],
        B="m/d/yyyy",
        C="h:mm AM/PM",
        D="h:mm AM/PM",
    )
    jobs = [
        job(origin, name, [feet / v if number(v) else None for v in speeds[flute]], flute, due)
        for name, _, flute, _, feet, due, _ in orders
    ]
    breaks = [
        *weekly(origin, shifts(WORKDAYS, 6, 22) + shifts([5], 6, 12), "Corr #1"),
        *weekly(origin, shifts(WORKDAYS, 6, 14.5), "Corr #2"),
        stop(origin, jan(7, 10), jan(7, 14), "Corr #1"),
    ]
    return wb, shop(
        origin, machines, jobs, families=list(speeds), setup=change, breaks=breaks, start_option=True
    )


PLANTS = [
    injection_moulding,
    bakery,
    print_shop,
    paint_plant,
    brewery,
    cnc_shop,
    cable_extrusion,
    dye_house,
    blister_packing,
    corrugator,
]
