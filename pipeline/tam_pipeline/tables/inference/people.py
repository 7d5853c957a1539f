"""Columns that tell who a row is, besides its id."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator

from tam_pipeline.tables.cells import shown
from tam_pipeline.tables.inference.unread_columns import names_some, says_whom
from tam_pipeline.tables.layout.table import Table
from tam_pipeline.tables.schema import IGNORE
from tam_pipeline.tables.values.ids import KnownIds, as_person, is_phone_number
from tam_pipeline.tables.values.vocabulary import LABELLING, NAME, NO_VALUE, PERSON
from tam_pipeline.text import quote_some

# Words that leave a name or an address the row's own, as `Supervisor` does not.
_OWN = "(?:(?:your|full|first|last|given|family|student|reviewer|worker|contact) )*"
_OWN_ADDRESS = re.compile(_OWN + PERSON.pattern)
_OWN_NAME = re.compile(
    f"{_OWN}{NAME.pattern}|first|last|student|applicant|volunteer|participant|person"
)
_CODE = re.compile(r"[0-9]{5,}|[^\W\d]+#?[0-9]{3,}")  # such as a student's number


def people_in(
    table: Table, *, by_content: bool, workers: KnownIds | None = None
) -> Iterator[tuple[list[int], dict[int, str]]]:
    """Yields each unread column of addresses, and then the name's, with each row's person."""
    unread = table.unbound()
    addresses = [at for at in unread if table.is_headed(at, _OWN_ADDRESS)]
    names = [at for at in unread if table.is_headed(at, _OWN_NAME)]
    if by_content:  # a form may ask for them in any words

        def own(indexes: Iterable[int]) -> list[int]:  # `Author` has a question of its own
            others = (at for at in indexes if at not in addresses)
            return [at for at in others if not (workers and names_some(table, at, workers))]

        addresses += own(at for at in unread if table.says(at, PERSON) or table.holds_addresses(at))
        names = names or own(table.saying(unread, NAME))
        # Where the ids are people already, a shared phone number is a family's.
        key = table.fields["id"][0]
        if not (addresses or names or table.says(key, NAME) or table.is_headed(key, _OWN_NAME)):
            addresses = own(at for at in unread if _looks_like_people(table, at))
    for indexes in filter(None, (*([at] for at in addresses), names)):
        parts: dict[int, list[str]] = {}
        for row, cell in (each for index in indexes for each in table.columns[index]):
            if not NO_VALUE.fullmatch(text := shown(cell)):
                parts.setdefault(row, []).append(as_person(text))
        yield indexes, {row: " ".join(each) for row, each in parts.items()}


def _looks_like_people(table: Table, index: int) -> bool:
    """Under any heading, full names or long numbers that seldom repeat may be the people."""
    texts, is_label = table.texts(index), table.is_headed(index, LABELLING)

    def is_personal(text: str) -> bool:
        words = text.split() or [""]
        is_name = 1 < len(words) < 5 and words[0][0].isupper() and words[-1][0].isupper()
        return is_phone_number(text) or (not is_label and (is_name or bool(_CODE.fullmatch(text))))

    is_varied = 3 * len(texts) >= 2 * len(table.rows)
    return is_varied and not table.is_aside(index) and all(map(is_personal, texts))


def ask_about_repeated_people(
    table: Table, workers: KnownIds | None, *, is_referred_to: bool
) -> None:
    """A form numbers its responses, so one person who answers twice has two ids."""
    ids, repeats = table.fields["id"], table.options.repeats
    is_form = says_whom(table)
    has_people = is_form or table.schema.name == "workers"
    namesakes_differ = table.holds_addresses(ids[0]) or not has_people
    for indexes, people in people_in(table, by_content=is_form, workers=workers):
        counts = Counter(people.values())
        is_name = not (table.says(indexes[0], PERSON) or table.holds_addresses(indexes[0]))
        repeated = [person for person, count in counts.items() if count > 1]
        if is_name and not is_form:  # two sessions may both be named `Chess`
            repeated = [person for person in repeated if " " in person]
        # Under another heading than the row's own, an address in most rows is a teacher's.
        is_own = is_form and table.is_headed(indexes[0], _OWN_ADDRESS)
        is_shared = 2 * len(counts) < len(people) and not is_own
        if repeated and not is_shared and not (is_name and namesakes_differ):
            label = f"{table.headings(indexes)}, and the %s row of a person counts"
            choices = [
                table.choice("id", indexes, label.replace("%s", which), ignoring=ids, repeats=which)
                for which in ("last", "first")
                if repeats in (None, which) and not is_referred_to
            ]
            choices.append(
                table.choice(IGNORE, indexes, f"{table.headings(ids)}, so each row counts")
            )
            text = f"{quote_some(repeated, 3)} has several rows. Which column is the person?"
            raise table.ask(indexes, text, choices)
        namesakes_differ |= len(counts) == len(table.rows)
