"""Columns that tell who a row is, besides its id."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator

from tam_pipeline.tables.cells import shown
from tam_pipeline.tables.inference.unread_columns import names_some, says_whom
from tam_pipeline.tables.layout.table import Table
from tam_pipeline.tables.schema import IGNORE
from tam_pipeline.tables.values.ids import KnownIds, folded
from tam_pipeline.tables.values.vocabulary import LABELLING, NAME, NO_VALUE, PERSON
from tam_pipeline.text import quote_some

# Words that leave a name or an address the row's own, as `Supervisor` does not.
_OWN = "(?:(?:your|full|first|last|given|family|student|reviewer|worker|contact) )*"
_OWN_ADDRESS = re.compile(_OWN + PERSON.pattern)
_OWN_NAME = re.compile(
    f"{_OWN}{NAME.pattern}|first|last|student|applicant|volunteer|participant|person"
)
_CODE = re.compile("[A-Za-z]{0,3}[0-9]{5,}")  # such as a student's number


def people_in(
    table: Table, *, is_form: bool = False, workers: KnownIds | None = None
) -> Iterator[tuple[list[int], dict[int, str]]]:
    """Yields each unread column of addresses, and then the name's, with each row's person."""
    unread = table.unbound()
    addresses = [at for at in unread if table.is_headed(at, _OWN_ADDRESS)]
    names = [at for at in unread if table.is_headed(at, _OWN_NAME)]
    if is_form:  # which may ask for them in any words

        def own(indexes: Iterable[int]) -> list[int]:  # `Author` has a question of its own
            others = (at for at in indexes if at not in addresses)
            return [at for at in others if not (workers and names_some(table, at, workers))]

        addresses += own(at for at in unread if table.says(at, PERSON) or table.holds_addresses(at))
        names = names or own(table.saying(unread, NAME))
        if not addresses and not names:
            addresses = own(at for at in unread if _looks_like_people(table, at))
    for indexes in filter(None, (*([at] for at in addresses), names)):
        parts: dict[int, list[str]] = {}
        for row, cell in (each for index in indexes for each in table.columns[index]):
            if not NO_VALUE.fullmatch(shown(cell)):
                parts.setdefault(row, []).append(shown(cell))
        yield indexes, {row: folded(" ".join(each)) for row, each in parts.items()}


def _looks_like_people(table: Table, index: int) -> bool:
    """Under any heading, full names or long numbers that seldom repeat may be the people."""
    texts = table.texts(index)
    return (
        3 * len(texts) >= 2 * len(table.rows)
        and all(_CODE.fullmatch(t) or (t.istitle() and 0 < t.count(" ") < 4) for t in texts)
        and not (table.is_aside(index) or table.is_headed(index, LABELLING))
    )


def ask_about_repeated_people(
    table: Table, workers: KnownIds | None, *, is_referred_to: bool
) -> None:
    """A form numbers its responses, so one person who answers twice has two ids."""
    ids, repeats = table.fields["id"], table.options.repeats
    is_form = says_whom(table)
    namesakes_differ = table.holds_addresses(ids[0]) or not is_form
    for indexes, people in people_in(table, is_form=is_form, workers=workers):
        counts = Counter(people.values())
        is_name = not (table.says(indexes[0], PERSON) or table.holds_addresses(indexes[0]))
        repeated = [person for person, count in counts.items() if count > 1]
        # An address that is in most rows is a teacher's or a requester's.
        if repeated and 2 * len(counts) >= len(people) and not (is_name and namesakes_differ):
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
