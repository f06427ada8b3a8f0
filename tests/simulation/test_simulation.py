"""A few seeds of the simulation. `python -m tests.simulation` runs any number."""

import pytest

from tests.simulation.running import SAME_PERSON, Failure, simulate, without


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.slow
def test_nobody_is_forgotten_and_nobody_gets_two_passports_unnoticed(seed):
    simulate(seed, steps=100)


def test_the_same_holds_on_postgres(new_postgres_database):
    simulate(3, steps=40, database=new_postgres_database())


@pytest.mark.parametrize("part", [SAME_PERSON, "not_picked_up"])
@pytest.mark.slow
def test_the_simulation_fails_if_a_part_is_switched_off(part):
    with without(part), pytest.raises(Failure, match=r"seed \d fails"):  # noqa: PT012
        for seed in range(1, 10):
            simulate(seed, steps=100)
