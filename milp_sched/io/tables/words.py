"""The words that planners head their tables and columns with. They are asked where the content cannot tell.

Each pattern is for `plain_words`. `has` looks for it among the words, and `is_just` takes nothing else.
"""

from __future__ import annotations

import re
from functools import cache

from milp_sched.io.units import plain_words

_NUMBER = r"(?: ?(?:no|nr|num|number|nummer|id|ref|reference|name|code|card|ticket)| n)?"
JOB = (
    r"(?:(?:works?|shop|sales|production|prod|manufacturing|customer|purchase|process|planned|print) ?"
    r"|(?:nr|no|n|numer|numero) (?:de )?)?"
    r"(?:jobs?|orders?|auftrage?s?|fertigungsauftrag|commande|pedido|orden|ordine|zleceni[ae]|zakazka"
    r"|tasks?|ticket|wo|w o|mo|po|so|fa)" + _NUMBER
)
LESSER_JOB = r"(?:batch|lot|charge|run|id|ref|reference|name|vessel|ship)" + _NUMBER
PRODUCT = (
    r"product|produkt|produit|producto|item|material|artikel|article|sku|part|recipe|family|familie"
    r"|type|grade"
)
FAMILY = r"(?:(?:product|setup|changeover) )?(?:family|familie)"
MACHINE = (
    r"machines?|maschinen?|maquinas?|m c|mc|lines?|linien?|ligne|linea|linia|press(?:es)?|booth"
    r"|oven|mixer|filler"
    r"|extruder|lathe|mill|cnc|cell|station|kiln|reactor|printer|anlage|quay|berth"
    r"|work ?cent(?:er|re)|equipment"
    r"|resource|asset|jet|tank|vessel"
)
DUE = (
    r"due|deliver\w*|d[ie]spatch\w*|ship\w*|promis\w*|needed|need|ex works|required|requested"
    r"|wanted|(?:finish|complete"
    r"|ready|done|out) by|\w*termin|liefer\w*|fallig\w*|echeance|livraison|entrega|target|collection|loading"
)
PLAINLY_DUE = r"due|termin|fallig"
DEADLINE = r"deadline|latest|must (?:end|finish)|spatest\w*"
RELEASE = (
    r"releas\w*|earliest|not before|availab\w*|material\w*|arriv\w*|ready|start after|can start|fruhest\w*"
    r"|verfugbar|freigabe"
)
BOOKKEEPING = r"order(?:ed)? (?:date|on)|ordered|created|entered|booked|received|updated|reported|bestell\w*"
START = r"start\w*|from|begin\w*|opens?|von|beginn|anfang|de|ab|first day"
END = r"end\w*|to|until|till|finish\w*|stop|closes?|bis|last day|back"
PLAINLY_QUANTITY = r"qty|quantit[aey]|quantidade|cantidad|\w*menge|stuckzahl|anzahl|ilosc|mnozstvi|aantal"
QUANTITY = (
    PLAINLY_QUANTITY
    + r"|amount|units|pieces|pcs|stuck|count|volume|length|copies|pallets|cases|boxes|cartons"
    r"|batches|bottles|sheets|packs|kg|tonnes|tons|litres|liters|metres|meters"
)
TIME = (
    r"times?|duration|processing|proc|run ?time|dauer|\w*zeit|duree|temps|tiempo|duracion|durata|czas"
    r"|work content"
)
OTHER_TIME = r"lead|cur(?:e|ing)|dry\w*|cool\w*|wait\w*|shelf|transit|travel|slack|late\w*|queue"
EACH = (
    r"(?:per|pro|je) (?:unit|piece|pc|part|item|stuck)|each|takt\w*|(?:unit|piece) time|stuckzeit|te|smv"
    r"|unitai?r[ei]o?|jednostkow\w*"
)
CYCLE = EACH + r"|cycle|zyklus\w*|ciclo|cykl\w*"
RATE = r"rates?|speeds?|output|throughput|capacity|leistung\w*|cadence"
YIELD = r"cavit\w*|kavitat\w*|fachzahl"
PLAINLY_SETUP = (
    r"set ?ups?|change ?overs?|c o|\w*rust\w*|make ?ready|umstell\w*|clean ?downs?|wash ?outs?"
    r"|(?:colou?r|tool|mould|mold|die|format|size|product) changes?"
    r"|reglages?|przezbroj\w*|preparacion|attrezzaggio|omstel\w*"
)
CLEANING = r"clean(?:ing)?|wash(?:ing)?|cip|reinigung|nettoyage|limpieza"
SETUP = rf"{PLAINLY_SETUP}|{CLEANING}|purg(?:e|ing)|flush(?:ing)?|transitions?"
MONEY = r"costs?|price|value|eur|usd|gbp|kosten|preis|revenue|profit|margin|penalty"
NOT_TIME = MONEY + r"|scrap|waste|loss|kg|litres|liters|distance|km|water"
LATE_COST = (
    r"(?:late|lateness|tardiness|delay) (?:cost|penalty|weight|fee)|(?:cost|penalty) (?:of|if) late|penalty"
)
AFTER = r"after(?: job| order)?|predecessors?|depends on|follows|must follow|waits for|vorganger"
ALLOWED = r"allowed|eligible|approved|qualified|possible|suitable|can run|runs? on|only|pin\w*|fixed|must"
BARRED = r"not on|not allowed|exclu\w*|except|barred|forbidden|cannot|never"
VOID = r"cancell?ed|void|deleted|postponed|storniert|annule"
FORMER = r"prefer\w*|last|previous|usual|default|current\w*"
CURRENT = r"current\w*|last|initial|now|running|set up for|mounted|loaded|aktuell\w*"
READY = r"ready|availab\w*|free|busy until|frei|verfugbar"
FROM = r"from|previous|prev|before|preceding|outgoing|last|current|von|de"
TO = r"to|next|after|following|incoming|new|nach|auf|vers"
ANY = r"any|all|alle|both|every|either|other|others|default|else|whole|plant|site"
TOTAL = (
    r"(?:sub|grand)? ?totals?|sums?|summe|gesamt\w*|\w*ergebnis|zwischensumme|totale|totaal|suma|razem|celkem"
)
AVERAGE = r"average|avg|mean|mittel\w*|durchschnitt|max|maximum|min|minimum|best|fastest"
SHIFTS = (
    r"shifts?|schicht\w*|(?:working|work|opening|operating) (?:hours|times?|week)|arbeitszeit\w*"
    r"|calendar|rota|turnos?|zmiany|horaires?"
)
PAUSE = r"breaks?|lunch|pausen?|meal"
STOPS = (
    r"holidays?|feiertag\w*|closed|closures?|shut ?downs?|down ?times?|down|maintenance"
    r"|wartung\w*|stillstand\w*"
    r"|stops?|stoppages?|outages?|unavailab\w*|non working|days off|service|repairs?|pm"
    r"|no (?:work|production)"
)
ORIGIN = (
    r"origin|(?:(?:plan|planning|schedule|week|horizon|production) )?(?:starts?|begins?|starting|beginning"
    r"|commencing)(?: date| time| at| on)*|start of (?:the )?(?:plan|week)|(?:plan"
    r"|schedule) from|w c|plan\w*(?:start|beginn)"
)
INFORMATION = (
    r"priority|prio|weight|customer|client|kunde|item|sku|id|no|nr|number|index|week|kw|size|level|type|group"
    r"|status|colou?r|width|height|depth|thickness|diameter|gauge|temp|temperat\w*|stock|pos|position|seq\w*|rank|code"
    r"|year|month|zip|postcode|pages|operators|crew|staff|efficiency|oee|notes?|comments?|remarks?|description"
    r"|order|product|material|article|part|unnamed|level 0|row|date"
)
NO = (
    r"|no|n|n a|na|nan|none|null|nil|not .*|no .*|cannot.*|can t.*|never|barred|blocked|off|false"
    r"|nein|frei|k a|n v|falsch|non|faux|nie|closed"
)
YES = r"x|y|yes|ja|oui|si|tak|ok|true|wahr|vrai|1|on"


@cache
def _pattern(words: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W\d])(?:{words})(?![^\W\d])")


def has(words: str, text: object) -> bool:
    return isinstance(text, str) and bool(_pattern(words).search(plain_words(text[:300])))


def is_just(words: str, text: object) -> bool:
    return isinstance(text, str) and bool(_pattern(words).fullmatch(plain_words(text[:300])))


def without(words: str, text: str) -> str:
    """`text` as it was written, less those words at its two ends."""
    edge = r"[\s_:,-]"
    pattern = rf"^(?:(?:{words}|on|at|for){edge}+)+|(?:{edge}+(?:{words}))+$"
    return re.sub(pattern, "", text, flags=re.IGNORECASE) or text
