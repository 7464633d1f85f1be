"""Twenty invented files of other trades, each with the optimum that its planner means, in minutes.

The model that wrote the reader also wrote these files and worked out their optima, before it ran them. The
objective is the makespan, unless a file has due times. The plan starts on Monday 4 January 2027 at 06:00.
"""

from datetime import date, datetime, time


def rows(text):
    """Rows from text, with numbers as numbers."""

    def cell(word):
        try:
            return float(word) if "." in word else int(word)
        except ValueError:
            return word or None

    return [[cell(word.strip()) for word in line.split(",")] for line in text.split(" | ")]


TRADES = {
    "laundry": (
        {
            "Loads": rows(
                "Load,Hotel,Wash (min),Tumble (min),Iron (min) | L1,Astor,40,30,20 | L2,Astor,50,20,10"
            )
        },
        120,
    ),
    "dental lab": (
        {
            "Cases": rows(
                "Case,Dentist,Stage no,Bench,Minutes | C1,Practice A,1,Scan,20 | C1,Practice A,2,Sinter,90"
                " | C2,Practice B,1,Scan,30 | C2,Practice B,2,Sinter,60"
            )
        },
        170,
    ),
    "galvaniser": (
        {
            "Racks": rows(
                "Rack,Owner,Tonnes,Progress | R1,North,4,Collected | R2,North,6,In yard | R3,South,3,In yard"
            ),
            "Baths": rows("Bath,Throughput (t/h) | Kettle,3"),
        },
        180,
    ),
    "sawmill": (
        {
            "Cut list": rows("Ticket,Species,Volume (m3),Sawn so far | T1,Oak,30,10 | T2,Pine,60,0"),
            "Feed": rows("Species,Headrig (m3/h) | Oak,10 | Pine,30"),
            "Blade swap": rows("minutes,Oak,Pine | Oak,0,25 | Pine,40,0"),
        },
        265,
    ),
    "coffee roaster": (
        {
            "Roasts": rows("Order ref,Bean,Green kg,Drum limit (kg) | O1,Santos,120,60 | O2,Sidamo,60,60"),
            "Roasters": rows(
                "Bean,Roaster 1 (kg/h),Roaster 2 (kg/h),Roaster 3 (kg/h) | Santos,60,60,60 | Sidamo,60,60,60"
            ),
        },
        60,
    ),
    "bindery": (
        {
            "Book jobs": rows(
                "Job,Process,Equipment,Run hrs,Glue sets for (hrs) | B1,Fold,Folder,2, | "
                "B1,Bind,Binder,3,4 | B1,Trim,Guillotine,1,"
            )
        },
        600,
    ),
    "tannery": (
        {
            "Packs": rows("Pack,Drum 1 (h),Drum 2 (h),Quarantined | P1,10,12, | P2,8,9,Y | P3,7,6,"),
        },
        600,
    ),
    "glassworks": (
        {
            "Commandes": rows(
                "N° OF,Client,Four 1 (h),Four 2 (h),Etat | OF1,Nord,4,5,Lancé | "
                "OF2,Sud,6,6,Soldé | OF3,Sud,3,2,Lancé"
            ),
        },
        240,
    ),
    "foundry": (
        {
            "Aufträge": rows("Auftrag,Teil,Stück | A1,Flansch,20 | A2,Gehäuse,10"),
            "Arbeitsplan": rows(
                "Teil,AVO,Arbeitsplatz,tr (min),te (min) | Flansch,10,Formen,30,3 | Flansch,20,Putzen,0,2"
                " | Gehäuse,10,Formen,40,6 | Gehäuse,20,Putzen,0,5"
            ),
        },
        230,
    ),
    "circuit boards": (
        {
            "Builds": rows("WO,Assembly,Boards,Scrap allowance % | W1,PSU,100,10 | W2,CPU,200,0"),
            "Placement": rows("Assembly,SMT 1 (sec/board),SMT 2 (sec/board) | PSU,60,90 | CPU,30,36"),
        },
        None,
    ),
    "heat treatment": (
        {
            "Charges": rows("Charge,Furnace A (h),Furnace B (h) | H1,14,14 | H2,20,20"),
            "Opening times": [["Days", "From", "Until"], ["Mon-Fri", time(6), time(22)]],
            "Relining": [
                ["Furnace", "Cold from", "Hot again"],
                ["Furnace B", datetime(2027, 1, 4, 6), datetime(2027, 1, 8, 6)],
            ],
        },
        3000,
    ),
    "embroidery": (
        {
            "Orders": [
                ["Order", "Garment", "Head 1 (h)", "In hands date", "Rush?"],
                ["E1", "Caps", 10, datetime(2027, 1, 4, 16), "Yes"],
                ["E2", "Polos", 2, datetime(2027, 1, 4, 9), "No"],
            ]
        },
        540,
    ),
    "testing lab": (
        {
            "Samples": rows(
                "Sample,Assay,Instrument,Duration (min) | S1,Lead,ICP,30 | S2,Lead,ICP,30 "
                "| S3,Fat,GC,50 | S4,Lead,ICP,30"
            ),
            "Instruments": rows("Instrument,How many | ICP,3 | GC,1"),
        },
        50,
    ),
    "shoe factory": (
        {
            "Pedidos": rows("Pedido,Modelo,Pares,Pendiente | P1,Bota,600,200 | P2,Sandalia,300,300"),
            "Ritmos": rows("Modelo,Línea 1 (pares/h) | Bota,100 | Sandalia,150"),
        },
        240,
    ),
    "precast concrete": (
        {
            "Pours": rows("Element,Formwork,Bed 1 (h),Bed 2 (h) | E1,F-7,8,8 | E2,F-7,8,8 | E3,F-2,4,4"),
        },
        960,
    ),
    "dairy": (
        {
            "Runs": rows("Run,Flavour,Pot,Filler 1 (min) | R1,Plain,125g,100 | R2,Berry,500g,100"),
            "Rinse": rows("Flavour (min),Plain,Berry | Plain,0,5 | Berry,30,0"),
            "Size parts": rows("Pot (min),125g,500g | 125g,0,45 | 500g,15,0"),
        },
        245,
    ),
    "sign maker": (
        {
            "Work": rows("Job,Cutter 1 (h) | S1,9 | S2,3"),
            "Hours": [["Day", "Start", "Finish"], ["Mon-Fri", time(6), time(14)]],
            "Staying late": [["Date", "Start", "Finish"], [date(2027, 1, 4), time(14), time(18)]],
        },
        720,
    ),
    "joinery": (
        {
            "Cards": rows(
                "Card,1st machine,1st mins,2nd machine,2nd mins | K1,Panel saw,30,Edgebander,40 "
                "| K2,Panel saw,20,Router,50"
            )
        },
        90,
    ),
    "cheese packer": (
        {
            "Plan": rows("Order no,SKU,Cases | 501,Cheddar,100 | 502,Gouda,50"),
            "Products": rows("SKU,Packs per case,Line 1 (packs/min) | Cheddar,12,20 | Gouda,24,40"),
            "Lines": rows("Line,Uptime | Line 1,0.75"),
        },
        120,
    ),
    "engine rebuilder": (
        {
            "Tasks": rows(
                "Engine,Task ID,Bay,Est. hours,Needs | V8,T1,Strip bay,2, | V8,T2,Borer,3,T1 "
                "| V8,T3,Head bench,4,T1"
                " | V8,T4,Strip bay,2,T2; T3"
            )
        },
        480,
    ),
}
"""By name, the sheets and the optimum. That is None for a rule which is not supported."""

NOTHING = "It changes nothing"
ANSWERS = {
    "laundry": ["Operations", NOTHING],
    "dental lab": [NOTHING],
    "galvaniser": ["A status", "Leave them out: finished", "Plan them", "The machines"],
    "sawmill": ["The quantity that is made", "The time on a machine"],
    "coffee roaster": ["The quantity to make", "The largest lot"],
    "bindery": ["A wait after"],
    "tannery": ["Leave out the rows"],
    "glassworks": ["Plan them", "Leave them out: finished"],
    "foundry": ["A setup before"],
    "circuit boards": [NOTHING],
    "heat treatment": ["Times when no work"],
    "embroidery": [NOTHING, "When the order is due"],
    "testing lab": ["'Samples'", NOTHING, "How many there are of each 'Instrument', which is a machine"],
    "shoe factory": ["The quantity that is left"],
    "precast concrete": ["A tool"],
    "dairy": [],
    "sign maker": ["Extra working hours"],
    "joinery": ["Operations"],
    "cheese packer": ["Its efficiency"],
    "engine rebuilder": [NOTHING, "The machines that it may run on", "Orders that must be finished"],
}
"""How the label of the planner's answer begins, for each question in turn."""
