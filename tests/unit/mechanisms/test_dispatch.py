"""A mechanism needs its name, its entry in the catalog and its module: none can be forgotten."""

from importlib import import_module
from pkgutil import iter_modules
from typing import get_args

from tam_pipeline import mechanisms
from tam_pipeline.market.catalog import BY_CODE, MECHANISMS, MechanismName, Rule


def test_every_name_has_an_entry_and_a_code_of_its_own():
    assert set(get_args(MechanismName)) == set(MECHANISMS) == set(BY_CODE.values())


def test_the_modules_that_assign_are_exactly_those_that_the_catalog_names():
    names = [module.name for module in iter_modules(mechanisms.__path__)]
    found = {n for n in names if hasattr(import_module(f"{mechanisms.__name__}.{n}"), "assign")}
    assert found == {entry.runs.module for entry in MECHANISMS.values() if not entry.branches}


def test_a_coin_chooses_between_rules_that_take_its_rounds():
    for entry in MECHANISMS.values():
        for branch in map(MECHANISMS.get, entry.branches):
            assert isinstance(branch.runs, Rule)
            assert set(branch.models) >= set(entry.models)
