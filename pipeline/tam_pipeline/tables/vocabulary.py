"""The words by which headings and cells are recognized. Patterns match what `words` returns."""

import re
import unicodedata


def words(text: str) -> str:
    """Returns the words in lower case and without accents. `WorkerId` and `worker_id` are alike."""
    bare = re.sub("['\u2019\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    apart = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=[0-9])", " ", bare)
    return " ".join(re.findall(r"[^\W_]+|#", unicodedata.normalize("NFC", apart).lower()))


def _any_of(*alternatives: str) -> re.Pattern[str]:
    return re.compile(rf"(?<!\S)(?:{'|'.join(alternatives)})(?!\S)")


KEY = _any_of("id|identifier|key|code|#|no|nr|number|pid")
PERSON = _any_of(
    "e ?mail(?: ?add?resse?)?|user ?name|(?:worker|participant|student) ?id|prolific pid",
    "adresse (?:de messagerie|e ?mail)|courriel|correo electronico|メールアドレス",
)
NAME = _any_of("names?|nom|nombre|nome|naam|nev|namn|navn|nazwisko|имя|氏名|名前|姓名|이름")
# What a form records by itself.
RECORDED = _any_of("timestamp|(?:start|end|completion|modified|recorded) (?:time|date)|ip ?address")
SEATS = _any_of(
    r"max\w*|limit|quota|seats|spots|slots|places|spaces|platze|kapazitat|capacite|plazas|vagas"
)
ROLES = {
    "task": _any_of("task|paper|submission|item|job|student|applicant"),
    "worker": _any_of("worker|reviewer|member|bidder|pc|e ?mail|annotator|project"),
}

ACCEPTING = _any_of(
    r"prefer\w*|prefs?|choices?|choose|pick|select|rank\w*|availab\w+|interest\w*|like|want|which",
    r"welche\w?|wunsche?|wahl|mochte\w*|quel(?:le)?s?|choix|souhait\w+|cuales|que|quais|welke",
)
FORBIDDING = _any_of(
    r"conflict\w*|coi|exclu\w+|avoid\w*|block(?:ed|list)|blacklist\w*|banned|forbid\w*|veto\w*",
    r"unavailab\w+|unable|busy|declined?|not|cannot|cant|dont|wont|never|least|dislikes?",
    r"nicht|kein\w*|konflikt\w*|befangen\w*|ausschl\w+|ausgeschlossen|pas|conflit\w*|evit[ae]r",
    r"indisponi\w+|no (?:pued|quier|dese|te|le)\w*|menos|moins|wenigsten|nao|niet",
    r"absen\w+|(?:days?|dates?|weeks?|time) off|(?:you|be|am|are) (?:away|off)|skip|recus\w+",
    r"on (?:leave|holiday|vacation)|abwesen\w+|verhindert",
)
CONFLICT = _any_of(
    "(?:is |has )?conflict(?:s|ed)?(?: of interest| type)?|conflicttype|coi",
    "excluded?|blocked|forbidden|veto|unavailable|declined",
)
AUTHORS = _any_of("(?:co)?authors?|submitter|submitted by|autor(?:en|es)?|auteurs?")
BID = _any_of(r"bids?|bid \w+|bidding|preferences?|pref|vote|availability|available|willingness")
SCORE = _any_of(
    "score|rating|weight|value|level|priority|interest|affinity|answer|response", "status|decision"
)
RANK = _any_of("rank|ranks|ranking|ranked")
# A scale on which 1 may be the worst, as in `Rate each club` and `Rank them (5 = best)`.
RATING = _any_of(
    "rate|ratings?|scores?|points|stars|how (?:much|well|interested|keen|likely)",
    "(?<!your )(?<!the )(?:[2-9]|10) (?:is |being |as |for )?(?:the |your )?"
    "(?:best|highest|most|top)",
    "1 (?:is |being |as |for )?(?:the |your )?(?:worst|lowest|least)",
)
SUMMARY = _any_of("(?:grand )?totals?|sum|count|average|notes?|comments?|remarks?")
EXPLANATION = _any_of(r"why|reasons?|explain|comments?|notes?|remarks?|justif\w+|motivation|text")

# What a form or a platform writes where it has no value.
NO_VALUE = re.compile(
    r"n\.?/?a\.?|null|none|nan|unknown|[-?\u2013\u2014]+|not applicable"
    r"|(prefer|rather) not (to )?(say|answer)|consent[ _]revoked|data[ _]expired"
    r"|no (preference|choice)|keine?|aucune?|ningun[ao]|nenhuma?|nessun[ao]|geen|なし",
    re.IGNORECASE,
)


def names_an_id(heading: str) -> bool:
    """Returns whether a column with this heading is likely to tell its rows apart."""
    text = words(heading)
    return any(pattern.search(text) for pattern in (KEY, PERSON, NAME))
