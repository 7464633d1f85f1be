"""The words that planners head their tables and columns with. They are asked where the content cannot tell.

Each pattern is for `plain_words`. `has` looks for it among the words, `is_just` takes nothing else, and
`says_only` takes it among words that change no meaning.
"""

from __future__ import annotations

import re
from collections.abc import Iterable

from milp_sched.io.tables.cells.kinds import has, whole_words
from milp_sched.io.units import plain_words

_NUMBER = r"(?: ?(?:no|nr|num|number|nummer|id|ref|reference|name|code|card|ticket)| n)?"
JOB = (
    r"(?:(?:works?|shop|sales|production|prod|manufacturing|customer|purchase|process|planned|print) ?"
    r"|(?:nr|no|n|numer|numero) (?:de )?)?"
    r"(?:jobs?|orders?|auftrage?s?|fertigungsauftrag|commande|pedido|orden|ordine|zleceni[ae]|zakazka"
    r"|tasks?|ticket|wo|w o|mo|po|so|fa)" + _NUMBER
)
LESSER_JOB = r"(?:batch|lot|charge|run|id|ref|reference|name|vessel|ship)" + _NUMBER
PRODUCT = r"products?|produkt|produit|producto|items?|material|artikel|article|sku|parts?|recipe|sorte|model"
NAMING = r"no|nr|num|number|nummer|id|ref|reference|name|code|key|s"
STEP = (
    r"op|ops|oper|opn|operations?|steps?|stages?|vorgang|arbeitsgang|avo|schritt|etape|operacion|fase|phase"
)
SEQUENCE = r"seq|sequence|reihenfolge|folge"
OPERATION = STEP + r"|tasks?|activity|process"
FAMILY = r"(?:(?:product|setup|changeover) )?(?:family|familie)"
ANY_MACHINE = (
    r"machines?|maschinen?|maquinas?|macchina|m c|mc|lines?|linien?|ligne|linea"
    r"|linia|cell|(?:work ?)?stations?"
    r"|anlagen?|work ?cent(?:er|re)s?|wc|work ?place|arbeitsplatz|equipment|resources?|asset|poste"
)
KIND_OF_MACHINE = (
    r"press(?:es|e)?|booths?|ovens?|mixers?|fillers?|extruders?|lathes?|mills?|cnc|kilns?|reactors?|printers?"
    r"|quays?|berths?|jets?|tanks?|vessels?|furnaces?|saws?|drill|grinder|laser"
    r"|looms?|bench|dryer|packer|labell?er"
)
MACHINE = rf"{ANY_MACHINE}|{KIND_OF_MACHINE}"
KIND_OF_WORK = (
    rf"{KIND_OF_MACHINE}|\w+ing|weld\w*|paint|assembly|inspect\w*|cut|bend"
    r"|pack|test|turn|grind|polish"
)
NO_MACHINES = (
    rf"{OPERATION}|station|pass|coat|layer|week|wk|kw|cw|day|month|year|q|unnamed|column|level"
    r"|notes?|comments?|shift|times?"
    r"|value|field|attribute|param\w*|dim\w*|size|temp\w*|score|qty|lot|batch"
)
"""What a series of columns may count, other than machines."""
TOOL = r"mou?lds?|dies?|tools?|tooling|werkzeug|moule|molde|stampo"
COUNT = r"count|number|no|qty|quantity|units|copies|sets|anzahl|capacity|kapazitat|parallel|identical"
DIMENSION = r"width|height|length|diameter|thickness|weight|breite|hohe|lange|durchmesser|dicke|gewicht"
EFFICIENCY = r"oee|efficiency|wirkungsgrad|nutzungsgrad|leistungsgrad"
DUE = (
    r"due|deliver\w*|d[ie]spatch\w*|ship\w*|promis\w*|needed|need|ex works|required|requested"
    r"|wanted|(?:finish|complete"
    r"|ready|done|out) by|\w*termin|liefer\w*|fallig\w*|echeance|livraison|entrega|target|collection|loading"
)
DEADLINE = r"deadline|latest|must (?:end|finish)|spatest\w*"
RELEASE = (
    r"releas\w*|earliest|not before|availab\w*|material\w*|arriv\w*|ready|start after|can start|fruhest\w*"
    r"|verfugbar|freigabe"
)
BOOKKEEPING = (
    r"order(?:ed)? (?:date|on)|ordered|created|entered|booked|updated|modified|reported"
    r"|printed|exported|bestell\w*|auftragsdatum"
)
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
OPEN = r"open|remaining|outstanding|balance|left|rest|to (?:make|go|do|produce)|offene?|restmenge|backlog"
MADE = r"produced|made|delivered|shipped|completed?|done|finished|gefertigt|produziert|gutmenge"
LOT = r"(?:max|maximum|largest|maximale) (?:lot|batch|run|losgrosse)"
WAIT = r"wait\w*|lag|delay|wartezeit|liegezeit|attente|espera"
WAIT_AFTER = r"after|cur(?:e|ing)|dry(?:ing)?|cool(?:ing)?|rest(?:ing)?|move|transfer|transport"
WAIT_BEFORE = r"before|queue"
WHOLE = (
    r"total|duration|dauer|duree|duracion|durata|(?:per|pro|je|whole) (?:order|job|auftrag)|planned|remaining"
)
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
MONEY = r"costs?|price|value|eur|usd|gbp|kosten|preis|wert|revenue|profit|margin|prix|precio"
NOT_TIME = MONEY + r"|penalty|scrap|waste|loss|kg|litres|liters|distance|km|water"
LATE_COST = (
    r"(?:late|lateness|tardiness|delay) (?:cost|penalty|weight|fee)|(?:cost|penalty) (?:of|if) late|penalty"
)
AFTER = (
    r"after(?: job| order)?|predecessors?|prerequisites?|depends on|follows|must follow|waits for|vorganger"
)
ALLOWED = (
    r"allowed|usable|alternatives?|capable|compatible|eligible|approved|qualified|possible"
    r"|suitable|can run|runs? on|only|pin\w*|fixed|must"
)
BARRED = r"not on|not allowed|exclu\w*|except|barred|forbidden|cannot|never"
STATUS = r"(?:system|anwender|auftrags|vorgangs)?status|state|zustand|etat|statut|estado|stato"
TO_PLAN = (
    r"open|released?|new|planned|firm(?:ed)?|scheduled|confirmed|active"
    r"|in (?:progress|process|production|work|use)"
    r"|started|running|wip|ready|approved|created|not started|to do|queued|late|overdue|ok|up|available|idle"
    r"|freigegeben|frei|offen|neu|geplant|in arbeit|aktiv"
)
FINISHED = (
    r"completed?|done|finished|closed|shipped|d[ie]spatched|delivered|invoiced|erledigt|fertig|abgeschlossen"
)
VOID = r"cancell?ed|void|deleted|storniert|annule"
ON_HOLD = r"(?:on )?hold|blocked|suspended|postponed|gesperrt"
OUT_OF_USE = r"down|broken|out of (?:service|order|use)|unavailable|offline|inactive|defekt"
APPLIES = r"active|applies|enabled|observed|aktiv|validated|include"
PRIORITY = r"priority|prio|prioritat|priorite|prioridad|urgency"
HIGHEST = r"highest|high|top|most urgent|urgent|first|hochste|hoch"
LOWEST = r"lowest|low|least urgent|last|niedrigste|niedrig"
EXTREME = f"{HIGHEST}|{LOWEST}"
URGENT = r"urgent|rush|critical|hot|asap|express|very high|highest|dringend|eilig"
WEIGHTS = {
    URGENT: 10,
    r"high|hoch|important": 3,
    r"normal|medium|standard|regular|mittel": 1,
    r"low|niedrig": 0.5,
}
"""How many times a late order of each priority counts."""
FORMER = r"prefer\w*|last|previous|usual|default|current\w*"
CURRENT = r"current\w*|last|initial|now|running|set up for|mounted|loaded|aktuell\w*"
READY = r"ready|availab\w*|free|busy until|frei|verfugbar"
FROM = r"from|previous|prev|before|preceding|outgoing|last|current|von|de"
TO = r"to|next|after|following|incoming|new|nach|auf|vers"
TOTAL = (
    r"(?:sub|grand)? ?totals?|sums?|summe|gesamt\w*|\w*ergebnis|zwischensumme|totale|totaal|suma|razem|celkem"
)
AVERAGE = r"average|avg|mean|mittel\w*|durchschnitt|max|maximum|min|minimum|best|fastest"
SHIFTS = (
    r"shifts?|schicht\w*|(?:working|work|opening|operating) (?:hours|times?|week)|arbeitszeit\w*"
    r"|calendar|rota|roster|turnos?|zmiany|horaires?"
)
OVERTIME = (
    r"overtime|extra|additional|uberstunden|mehrarbeit|zusatz\w*|sonder\w*"
    r"|(?:saturday|sunday|weekend) work\w*"
)
SETTERS = r"setters?|einrichter|regleurs?|(?:set ?up|change ?over) (?:crews?|teams?|staff)"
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
REMARKS = (
    r"notes?|comments?|remarks?|description|desc|text|memo|instructions?|reason"
    r"|details?|bemerkung\w*|kommentar"
    r"|\w*beschreibung|\w*bezeichnung|(?:kurz|lang)text|descripcion|descrizione|descricao"
    r"|designation|libelle|omschrijving|opis|commentaires?|comentarios?|observaciones|notas"
    r"|read ?me|help|legend|about|contacts?|phones?"
)
HARMLESS = (
    rf"{REMARKS}|customers?|clients?|cliente|kunden?|account|sold to|ship to|for"
    r"|address|city|town|country|region"
    r"|postcode|zip|e ?mail|planner|sales ?(?:rep|person)|buyer|owner|author|prepared by"
    r"|project|drawing|rev|revision"
    r"|version|document|invoice|currency|company|location|manufacturer|make|serial|ean|barcode|uom"
    rf"|{BOOKKEEPING}"
)
"""What is known to change no plan."""


def any_has(pattern: str, texts: Iterable[object]) -> bool:
    """Return whether the pattern is among the words of one of the texts."""
    return any(has(pattern, text) for text in texts)


def says_only(pattern: str, text: str, beside: str = "") -> bool:
    """Return whether a text has the pattern, and no other words than those `beside` it.

    Additions that say nothing, such as "(s)" or "(yes/no)", do not count.
    """
    text = re.sub(r"\((?:s|[€$£%]|y/n|yes/no)\)", "", text[:300], flags=re.IGNORECASE)
    rest = whole_words(pattern).sub("", plain_words(text))
    if beside:
        rest = whole_words(beside).sub("", rest)
    return has(pattern, text) and not rest.strip()


def without(words: str, text: str) -> str:
    """Return a text as it was written, less those words at its two ends."""
    edge = r"[\s_:,-]"
    pattern = rf"^(?:(?:{words}|on|at|for){edge}+)+|(?:{edge}+(?:{words}))+$"
    return re.sub(pattern, "", text, flags=re.IGNORECASE) or text
