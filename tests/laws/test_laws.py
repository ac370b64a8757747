"""A quick share of the laws, and for each a planted fault that it must find."""

from collections import Counter

import pytest
from laws import laws

from asfiled.check import inputs, interpolation, passing, tiers
from asfiled.check.resolve.places import Place
from asfiled.model.index import Index
from asfiled.rating.compiler import ratios

MANUALS = 20


@pytest.fixture(scope="module")
def trials(tmp_path_factory):
    folder = tmp_path_factory.mktemp("laws")
    return [laws.Trial(seed, folder) for seed in range(MANUALS)]


@pytest.mark.parametrize("law", laws.LAWS, ids=lambda law: law.__name__)
def test_the_law_holds(law, trials):
    tally = Counter()
    assert [violation for trial in trials if (violation := laws.broken(law, trial, tally))] == []
    assert tally[law.__name__, "rated"] > MANUALS


def another_date_keeps_todays_user(patch):
    on_that_date = inputs.setter

    def setter(input):
        rule = on_that_date(input)
        return rule and rule.place.on(rule.place.edition.day).standing(rule.name)

    patch(inputs, "setter", setter)


def only_the_outermost_user_sets_an_input(patch):
    def setter(input):
        user = input.place.user
        while user and user.user:
            user = user.user
        return user and user.standing(input.name)

    patch(inputs, "setter", setter)


def a_refiled_override_compounds(patch):
    patch(Place, "overridden", lambda place, name, at: place.latest(name, at))


def a_policys_table_ignores_the_items_keys(patch):
    patch(passing, "_with_items_keys", lambda value, input, scope: value)


def each_tier_works_out_a_default_afresh(patch):
    patch(tiers, "_reads", lambda expr, key, scope: False)


def a_dash_is_interpolated_as_zero(patch):
    patch(interpolation._Expansion, "_bases", lambda expansion: list(expansion._sums(())))


def the_first_row_that_matches_wins(patch):
    build = Index.__init__

    def unchecked(index, rows, ranks):
        build(index, rows, ranks)
        index.overlaps.clear()

    patch(Index, "_beats", lambda index, a, b: a < b)
    patch(Index, "__init__", unchecked)


def compiled_code_rounds_half_down(patch):
    patch(ratios, "_ROUNDED", ratios._ROUNDED | {"half up": "(n + (d - 1) // 2) // d"})


@pytest.mark.parametrize(
    ("law", "plant", "first"),
    [
        (laws.meaning, a_policys_table_ignores_the_items_keys, 7),
        (laws.dates, another_date_keeps_todays_user, 0),
        (laws.use, only_the_outermost_user_sets_an_input, 0),
        (laws.flattening, a_refiled_override_compounds, 44),
        (laws.items, a_policys_table_ignores_the_items_keys, 7),
        (laws.defaults, each_tier_works_out_a_default_afresh, 0),
        (laws.interpolation, a_dash_is_interpolated_as_zero, 0),
        (laws.order, the_first_row_that_matches_wins, 0),
        (laws.compiling, compiled_code_rounds_half_down, 1),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_the_law_finds_a_planted_fault(law, plant, first, monkeypatch, tmp_path):
    """`first` is a seed known to show it. If the generator changes, the search only takes longer."""
    plant(monkeypatch.setattr)
    trials = (laws.Trial(seed, tmp_path) for seed in range(first, first + 300))
    assert any(found != right for trial in trials for found, right, _ in law(trial))
