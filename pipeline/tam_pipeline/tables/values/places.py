"""Words that name a place in a ranking, such as `2nd choice`, `pref4` and `Zweitwunsch`."""

import re

from tam_pipeline.tables.values.vocabulary import words

_ORDINALS = (
    "first|top|erst(?:e[rs]?)?|premiere?|prim(?:er|eir)?[ao]|eerste|elso|pierwszy",
    "second[aeo]?|zweit(?:e[rs]?)?|deuxieme|segund[ao]|tweede|masodik|drugi",
    "third|dritt(?:e[rs]?)?|troisieme|tercei?r[ao]|terz[ao]|derde|harmadik|trzeci",
    "fourth|viert(?:e[rs]?)?|quatrieme|[cq]uart[ao]|vierde|negyedik|czwarty",
    "fifth|funft(?:e[rs]?)?|cinquieme|quint[ao]|vijfde|otodik|piaty",
    *("sixth", "seventh", "eighth", "ninth", "tenth"),
)
_NUMBER = "[1-9][0-9]?"
_ORDINAL = f"{'|'.join(_ORDINALS)}|{_NUMBER}(?:st|nd|rd|th)"
_CHOICE = (
    "choice|preference|pref|pick|option|priority|wish|rank|wahl|wunsch|prioritat|choix|voeu|vœu"
    "|opcion|preferencia|eleccion|opcao|escolha|scelta|preferenza|keuze|voorkeur|valasztas|wybor"
)
_IN_PHRASE = re.compile(
    rf"\b({_ORDINAL})(?: \w+){{0,2}}? ?(?:{_CHOICE})\b"
    rf"|\b(?:{_CHOICE})(?: #| no| nr| n| number)? ({_NUMBER}|{_ORDINAL})\b"
    rf"|(?:^|# |\b(?=[0-9]+[a-z]))({_NUMBER})(?:[aoe]|ere?|[rd][ae]|eme|ste)? (?:{_CHOICE})\b"
    r"|第?([1-9])(?:希望|志[愿願望]| ?지망| ?순위)"
)
_HAN_DIGITS = str.maketrans("一二三四五", "12345")


def place_within(text: str) -> int | None:
    """Returns the place that some words of a heading name."""
    return _place(_IN_PHRASE.search(words(text).translate(_HAN_DIGITS)))


def place_of(text: str) -> int | None:
    """Returns the place that the whole text names. `Option 2` is more likely a worker."""
    plain = words(text).translate(_HAN_DIGITS)
    if plain.startswith("option"):
        return None
    return _place(re.fullmatch(f"({_ORDINAL})", plain) or _IN_PHRASE.fullmatch(plain))


def _place(match: re.Match[str] | None) -> int | None:
    if match is None:
        return None
    word = next(filter(None, match.groups()))
    if word[0].isdigit():
        return int(word.rstrip("stndrh"))
    return next(at for at, each in enumerate(_ORDINALS, 1) if re.fullmatch(each, word))
