import pytest

from tam_pipeline.validation.values.near_misses import NearMisses

KNOWN = ["HU", "Zoë Kim", "7", "French", "worker-a", "room 101", "ines@example.org"]


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("hu", "HU"),
        ("zoe_kim\u200b", "Zoë Kim"),
        ("007", "7"),
        ("7.0", "7"),
        ("Frnech", "French"),
        ("Franch", "French"),
        ("ines@exmple.org", "ines@example.org"),
        ("HR", None),
        ("70", None),
        ("worker-b", None),
        ("room 111", None),
        ("omar@example.org", None),
    ],
)
def test_another_form_or_a_slip_is_found_but_not_another_member_of_a_series(text, meant):
    assert NearMisses(KNOWN, 4).meant(text) == meant


def test_the_search_for_slips_stops_but_other_forms_are_still_found():
    near_misses = NearMisses([*KNOWN, *(f"filler {n}" for n in range(40_000))], 4)
    assert [near_misses.meant("Frnech") for _ in range(3)] == ["French", "French", None]
    assert near_misses.meant("french") == "French"
