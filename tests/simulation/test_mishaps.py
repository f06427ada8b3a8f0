"""Each mishap once. `python -m tests.simulation FIRST LAST --mishaps` runs any number of seeds."""

from functools import partial
from unittest import mock

import pytest

from tests.simulation.mishaps import UnluckyWorld
from tests.simulation.running import Failure, simulate
from xpass._office.upkeep import restoring
from xpass._store import homes

pytestmark = pytest.mark.slow


class EveryMishap(UnluckyWorld):
    def calm_down(self):
        for mishap in (
            self.a_backup_is_made,
            *(self.ordering_is_interrupted, self.messages_are_picked_up) * 2,
            self.receiving_is_interrupted,
            self.a_workstation_is_copied,
            self.another_workstation_is_used,
            self.the_key_is_replaced,
            self.the_backup_is_put_back,
            self.the_ledger_moves,
            self.ordering_is_interrupted,
        ):
            self.step(mishap)
        super().calm_down()


def test_both_invariants_hold_through_every_mishap(new_database, new_postgres_database):
    kind = partial(EveryMishap, spare_database=new_postgres_database)
    met = simulate(1, 8, new_database(), kind).kinds_seen
    assert {"copy", "rotation"} <= met
    assert met & {"restored dump", "restored copy", "restored backup"}


def test_the_simulation_fails_if_a_restore_leaves_the_counters_alone():
    with (
        mock.patch.object(restoring.numbers, "skip_used"),
        mock.patch.object(restoring, "_skip_orders"),
        mock.patch.object(restoring, "_keep_unused_serials"),
        mock.patch("xpass._office.upkeep.adoption._skip_order_numbers", return_value=0),
        pytest.raises(Failure, match="order number was used twice"),
    ):
        simulate(1, 0, kind=EveryMishap)


def test_the_simulation_fails_if_a_copy_takes_bookings():
    with (
        mock.patch.object(homes, "away", return_value=None),
        pytest.raises(Failure, match="two ledgers sign"),
    ):
        simulate(1, 0, kind=EveryMishap)
