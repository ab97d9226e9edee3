from tests.network.client.reconciling.year import Year


def test_where_all_reconcile_nothing_is_set_off_or_paid_twice(world, tmp_path):
    year = Year(world, tmp_path, seed=1, months=7)
    year.run()
    assert year.refunded == 0
    assert all(year.seen[what] for what in ("set off", "filed", "full", "part", "applied", "corrections"))
    assert all(year.seen[cause, "noted"] for cause in ("spelling", "not booked"))


def test_where_some_do_not_each_excess_ends_as_a_refund(world, tmp_path):
    year = Year(world, tmp_path, seed=2, careless=4)
    year.run()
    assert year.seen["late"] and year.refunded
