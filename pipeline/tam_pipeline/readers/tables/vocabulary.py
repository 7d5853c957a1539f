"""The words by which headings and cells are recognized. Patterns match what `words` returns."""

import re
import unicodedata


def words(text: str) -> str:
    """Returns the words in lower case, a space apart: `WorkerId` and `worker_id` are alike."""
    text = unicodedata.normalize("NFKC", text)
    apart = (
        re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=[0-9])", " ", text)
        .replace("'", "")
        .replace("\u2019", "")
    )
    return " ".join(re.findall(r"[^\W_]+|#", apart.lower()))


def _any_of(*alternatives: str) -> re.Pattern[str]:
    return re.compile(rf"(?<!\S)(?:{'|'.join(alternatives)})(?!\S)")


KEY = _any_of("id|identifier|key|code|#|no|nr|number|pid")
PERSON = _any_of("e ?mail(?: address)?|user ?name|(?:worker|participant|student) ?id|prolific pid")
NAME = _any_of("names?|nom|nombre|naam|név")
TIME = _any_of("timestamp|(?:start|end|completion|modified|recorded) (?:time|date)")
ROLES = {
    "task": _any_of("task|paper|submission|item|job|student|applicant"),
    "worker": _any_of("worker|reviewer|member|bidder|pc|e ?mail|annotator|project"),
}

ACCEPTING = _any_of(
    r"prefer\w*|prefs?|choices?|choose|pick|select|rank\w*|availab\w+|interest\w*|like|want|which"
)
FORBIDDING = _any_of(
    r"conflict\w*|coi|exclu\w+|avoid\w*|block(?:ed|list)|blacklist\w*|banned|forbid\w*|veto\w*",
    r"unavailab\w+|unable|busy|declined?|not|cannot|cant|dont|wont|never|least|dislikes?",
)
CONFLICT = _any_of(
    "(?:is |has )?conflict(?:s|ed)?(?: of interest| type)?|conflicttype|coi",
    "excluded?|blocked|forbidden|veto|unavailable|declined",
)
BID = _any_of(r"bids?|bid \w+|bidding|preferences?|pref|vote|availability|available|willingness")
SCORE = _any_of("score|rating|weight|value|level|priority|interest|affinity|answer|response")
RANK = _any_of("rank|ranks|ranking|ranked")
SUMMARY = _any_of("(?:grand )?totals?|sum|count|average|notes?|comments?")
EXPLANATION = _any_of(r"why|reasons?|explain|comments?|justif\w+|motivation|text")

# What a form or a platform writes where it has no value.
NO_VALUE = re.compile(
    r"n\.?/?a\.?|null|none|nan|unknown|[-?\u2013\u2014]+|not applicable|(prefer|rather) not to say"
    r"|rather not say|consent[ _]revoked|data[ _]expired",
    re.IGNORECASE,
)


def names_an_id(heading: str) -> bool:
    """Returns whether a column with this heading is likely to tell its rows apart."""
    text = words(heading)
    return any(pattern.search(text) for pattern in (KEY, PERSON, NAME))
