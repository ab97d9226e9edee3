import pytest

from setoff.ledger.comet import pruning
from setoff.ledger.export import audit
from setoff.ledger.store import Pruned


def fill(app, world, edge, until):
    """Every block has a transaction, so block n has transaction n + 1."""
    app.block(*(entry.transaction for entry in world.log))
    for world.height in range(2, until + 1):
        world.submit(world.payment(edge, 1))
        app.block(world.log[-1].transaction)


@pytest.mark.parametrize(("keep_blocks", "first"), [(None, 0), (100, 0), (20, 6), (1, 10)])
def test_it_keeps_the_latest_blocks_and_those_after_its_snapshots(
    world, triangle, driver, keep_blocks, first
):
    app = driver(keep_blocks=keep_blocks, snapshot_blocks=10)

    fill(app, world, triangle[0], until=25)

    assert app.retained == app.replica.describe().pruned == first
    app.restart()
    assert app.last() == (25, world.record.hash)
    assert app.replica.read(app.replica.head, first, 99) == world.log[first:]
    assert [one.hash for one in app.replica.receipts(app.replica.head, 0, 99)] == [e.hash for e in world.log]


def test_a_pruned_store_is_never_taken_for_a_whole_record(world, triangle, driver, cli, tmp_path):
    app = driver(keep_blocks=1, snapshot_blocks=10)
    app.block(*(entry.transaction for entry in world.log))
    app.idle(until=21)

    with pytest.raises(Pruned, match=r"record\.db: the transactions up to 2 were pruned.*keeps every block"):
        audit(app.path)
    assert "were pruned" in cli("record", "export", app.path, "--out", "export", status=2).stderr
    assert not (tmp_path / "export").exists()


def test_a_lost_mark_never_asks_for_a_block_that_is_gone(world, driver):
    app = driver(keep_blocks=3, snapshot_blocks=10)
    app.block(world.log[0].transaction)

    for height in range(2, 45):
        app.idle(until=height)
        app.path.with_suffix(".height").unlink()
        app.restart()
        assert app.retained <= app.last()[0] <= height
    assert app.retained == 30


def test_a_long_history_goes_in_steps(world, triangle, driver, monkeypatch):
    monkeypatch.setattr(pruning, "_STEP_BLOCKS", 4)
    monkeypatch.setattr(pruning, "_STEP_TRANSACTIONS", 3)
    app, steps = driver(snapshot_blocks=10), []
    fill(app, world, triangle[0], until=21)
    app.keeping["keep_blocks"] = 1
    app.restart()

    for _ in range(5):
        app.block()
        steps.append((app.retained, app.replica.describe().pruned))

    assert steps == [(4, 3), (8, 6), (10, 9), (10, 10), (10, 10)]


@pytest.mark.parametrize("world", [1], indirect=True)
def test_a_record_of_format_1_is_not_pruned(world, triangle, driver):
    app = driver(keep_blocks=1, snapshot_blocks=10)

    fill(app, world, triangle[0], until=25)

    assert (app.retained, audit(app.path).record.hash) == (0, world.record.hash)
