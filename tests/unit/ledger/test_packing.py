import random

from tam_pipeline.rounds.store.packing import pack, unpack
from tam_pipeline.solving import solve_as
from tam_pipeline.validation.validate import check_round
from tests.unit.market.samples import random_round


def test_a_round_that_was_stored_or_exported_gives_the_same_bytes():
    for seed in range(300):
        checked = check_round(random_round(random.Random(seed)))
        stored = unpack(pack(checked))
        forms = [checked, stored, check_round(stored.document())]
        assert len({solve_as(form, "r", "1", "given").json for form in forms}) == 1, seed
