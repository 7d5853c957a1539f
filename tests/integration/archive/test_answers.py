"""Inputs, answers and reviews, from a pool to their rows."""

from itertools import permutations

from tam_pipeline.archive.copying import _assignment_row
from tests.support.archiving import on_sqlite
from tests.support.pools import ManualPool


def offers(archived, inputs, **terms):
    pool = ManualPool(archived, **terms)
    pool.add_worker({"id": "ada", "capacity": len(inputs)})
    pool.add_task({"id": "t", "inputs": inputs, "preferences": "*"})
    return pool, pool.offers()


def test_a_row_follows_its_assignment_through_an_extension_and_a_review(archived):
    def rows():
        archived.archive()
        return archived.sql("SELECT state, input, answer, reason FROM assignments ORDER BY item")

    pool, (good, bad, slow) = offers(archived, [{"url": "é"}, 2, None], accept_within=60)
    pool.complete(good, {"label": "cat"})
    pool.complete(bad, False)
    assert rows() == [
        ("completed", '{"url":"é"}', '{"label":"cat"}', None),
        ("completed", "2", "false", None),
        ("offered", None, None, None),
    ]
    deadline = "SELECT expires_at FROM assignments WHERE item = 3"
    before = archived.sql(deadline)

    pool.approve(good)
    pool.reject(bad, "It's not a cat")
    pool.extend(slow, 3600)
    assert rows() == [
        ("approved", '{"url":"é"}', '{"label":"cat"}', None),
        ("rejected", "2", "false", "It's not a cat"),
        ("offered", None, None, None),
    ]
    assert archived.sql(deadline) > before


def test_any_text_can_be_queried_as_json(archived):
    stored = {text: text for text in ("\\u0000", "'; --", "%s ? $1", "\U0001f408", "\ufffd")}
    stored |= {"\0": "\ufdd00000", "\ufdd00000": "\ufdd0fdd00000"}
    pool, given = offers(archived, [{"text": text, text: 1} for text in stored])
    for offer, text in zip(given, stored, strict=True):
        pool.reject(pool.complete(offer, {"text": text, text: [1e300, 2**63]}), text)
    archived.archive()
    assert archived.sql(
        "SELECT json(input) ->> 'text', json(answer) ->> 'text', reason FROM assignments "
        "ORDER BY item"
    ) == [(text,) * 3 for text in stored.values()]


@on_sqlite
def test_archivers_may_write_an_assignments_entries_in_any_order(archived):
    pool, (offer,) = offers(archived, [1], accept_within=60)
    pool.reject(pool.complete(pool.accept(offer), "dog"), "wrong")
    entries = archived.service.stream.consumer("test", stream="assignments").read(9)
    assert len(entries) == 4
    archived.database.create()
    store = archived.service._archive.open().store
    for number, order in enumerate(permutations(entries)):
        for entry in order:
            store.add_assignments([_assignment_row(entry) | {"id": str(number)}])
    assert archived.sql(
        "SELECT state, answer, reason, count(*) FROM assignments GROUP BY 1, 2, 3, changed_at"
    ) == [("rejected", '"dog"', "wrong", 24)]
