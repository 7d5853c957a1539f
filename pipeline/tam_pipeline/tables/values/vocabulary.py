"""The words by which headings and cells are recognized. Patterns match what `words` returns."""

import re
import unicodedata


def words(text: str) -> str:
    """Returns the words in lower case and without accents. `WorkerId` and `worker_id` are alike."""
    bare = re.sub("['\u2019]", "", unaccented(text))
    apart = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=[0-9]|Id\b)", " ", bare)
    return " ".join(re.findall(r"[^\W_]+|#", apart.lower()))


def unaccented(text: str) -> str:
    if text.isascii():
        return text
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    return unicodedata.normalize("NFC", bare)


def _any_of(*alternatives: str) -> re.Pattern[str]:
    return re.compile(rf"(?<!\S)(?:{'|'.join(alternatives)})(?!\S)")


KEY = _any_of("ids?|identifier|key|code|#|no|nr|number|pid")
PERSON = _any_of(
    "e ?mail(?: ?add?resse?)?|user ?name|(?:worker|participant|student) ?(?:id|number|no)",
    "prolific pid|adresse (?:de messagerie|e ?mail)|courriel|correo electronico|メールアドレス",
)
NAME = _any_of(
    "(?:sur|vor|nach|first|last|full)?names?|(?:pre)?nom|nombre|nome|naam|nev|namn|navn|nazwisko",
    "имя|氏名|名前|姓名|이름",
)
IDENTIFYING = re.compile("|".join(each.pattern for each in (KEY, PERSON, NAME)))
ROLES = {
    "task": _any_of("task|paper|submission|item|job|student|applicant"),
    "worker": _any_of("worker|reviewer|member|bidder|pc|e ?mail|annotator|project"),
}

# Columns that plainly cannot matter: what a form records by itself, and remarks.
RECORDED = _any_of("timestamp|(?:start|end|completion|modified|recorded) (?:time|date)|ip ?address")
REMARK = _any_of(
    r"why|reasons?|explain|comments?|notes?|remarks?|justif\w+|motivation|abstract|description",
    "anything (?:else|we)|feedback|kommentare?|bemerkung(?:en)?|commentaires?|comentarios?",
)
SUMMARY = _any_of("(?:grand )?totals?|sum|count|average|notes?|comments?|remarks?")
# Whole headings of numbers that count nothing and refer to nobody.
LABELLING = _any_of(
    r"(?:\w+ )?(?:age|year(?: group)?|grade|floor|room|phone|zip|postcode)"
    r"(?: no| number| code| of \w+)?",
    "id|#|no|nr|index|row|pages|lat(?:itude)?|lon(?:gitude)?",
)

ACCEPTING = _any_of(
    r"prefer\w*|prefs?|choices?|choose|pick|rank\w*|availab\w+|like|want|wish\w*",
    r"(?:can|could|would) (?:you )?(?:do|make|work|come|attend|join|help|take|review|cover)",
    r"you (?:are )?free|suits?|works? for|sign up|interest(?:ed| you)|willing|happy to|bids?|rate",
    r"wunsche?|wahl|mochte\w*|verfugbar\w*|choix|souhait\w+|disponi\w+|voorkeur",
)
_FORBIDDING = (
    r"conflict\w*|cois?|exclu\w+|avoid\w*|block(?:ed|list|outs?)|(?:black|deny) ?list\w*|banned",
    r"forbid\w*|veto\w*|unavailab\w+|not availab\w+|unable|busy|declined?|cannot|cant|dislikes?",
    r"konflikt\w*|befangen\w*|ausschl\w+|ausgeschlossen|conflit\w*|evit[ae]r|indisponi\w+",
    r"absen\w+|(?:days?|dates?|weeks?|time) off|away|recus\w+|clash\w*",
    r"(?:on|annual) leave|holidays?|vacations?|blackouts?|abwesen\w+|verhindert",
)
# In a file's name or a title, which may say `do not edit`, a bare negation means nothing.
FORBIDS = _any_of(*_FORBIDDING)
FORBIDDING = _any_of(
    *_FORBIDDING,
    r"no[nt]|off|dont|wont|never|(?<!at )least|worst|bad|skip|nicht|kein\w*|pas|menos|moins",
    r"no (?:pued|quier|dese|te|le)\w*|nao|niet|wenigsten|(?:stay|keep|left|opt) out|except|without",
)
RANK = _any_of("rank|ranks|ranking|ranked")
OF_PAIR = {  # whole headings of a pair's fields
    "bid": _any_of(r"bids?|bid \w+|bidding|preferences?|pref|vote|availab\w+|willingness"),
    "rank": RANK,
    "conflict": _any_of(
        "(?:is |has )?conflict(?:s|ed)?(?: of interest| ?type)?|coi",
        "excluded?|blocked|forbidden|veto|unavailable|declined",
    ),
}
# A scale on which 1 may be the worst, as in `Rate each club` and `Rank them (5 = best)`.
RATING = _any_of(
    "rate|ratings?|scores?|points|stars|how (?:much|well|interested|keen|likely)",
    "(?<!your )(?<!the )(?:[2-9]|10) (?:is |being |as |for )?(?:the |your )?"
    "(?:best|highest|most|top)",
    "1 (?:is |being |as |for )?(?:the |your )?(?:worst|lowest|least)",
)
CALENDAR = _any_of(
    "(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|[0-9]+(?:[ap]m|st|nd|rd|th)?",
    "[ap]m|morning|afternoon|evening|night|weekend|(?:mon|diens|donners|frei|sams|sonn)tag",
    "mittwoch|(?:lun|mar|mercre|jeu|vendre|same)di|dimanche",
)

# What a form or a platform writes where it has no value.
NO_VALUE = re.compile(
    r"n\.?/?a\.?|null|none|nan|unknown|[-?\u2013\u2014]+|not applicable|anonymous"
    r"|(prefer|rather) not (to )?(say|answer)|consent[ _]revoked|data[ _]expired"
    r"|no (preference|choice)|keine?|aucune?|ningun[ao]|nenhuma?|nessun[ao]|geen|なし",
    re.IGNORECASE,
)
MOMENT = re.compile(r"\d+[-/.] ?\d+[-/.] ?\d+\.?[ T,]+\d+:\d\d:\d\d")
