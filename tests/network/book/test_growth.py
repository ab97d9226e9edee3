"""What a request costs the book does not depend on others' past. SQLite counts its own steps."""

import itertools
from contextlib import closing

import pytest
from sqlalchemy import Engine, event

from tests.network.world import World, create


@pytest.fixture
def steps():
    counter = itertools.count()

    def count(connection, _):
        connection.set_progress_handler(lambda: next(counter) < 0, 1)

    event.listen(Engine, "connect", count)
    yield counter
    event.remove(Engine, "connect", count)


def month(world, steps, first, second):
    """The steps that each part takes."""
    taken = {}

    def run(name, work):
        before = next(steps)
        result = work()
        taken[name] = next(steps) - before
        return result

    one, other = world.join(first, second)
    for name, seller, buyer in (("first", one, other), ("second", other, one)):
        row = {"id": name, "debtor": buyer.name, "creditor": seller.name, "amount": 5}
        run(f"{name} bill", lambda seller=seller, row=row: seller.propose([row]))
        run(f"{name} confirmation", lambda buyer=buyer: buyer.confirm(buyer.inbox()))
    run("preview", lambda: (world.operator.preview(), one.preview()))
    number = run("round", lambda: (world.operator.start_round().round, world.service.rounds.wait()))[0]
    run("notice", lambda: one.notice(next(one.rounds()).round))
    run("position", lambda: (one.status(), list(one.edges(status=None)), one.payments()))
    run("questions", one.questions)
    run("overview", world.operator.overview)
    run("report", lambda: world.operator.report(number))
    run("sweep", world.service.recorder.sweep)
    return taken


def test_a_month_costs_the_same_after_others_have_ended_many_edges_and_proposals(tmp_path, steps):
    with closing(World(create(tmp_path / "network"))) as world:
        month(world, steps, "A", "B")
        early = month(world, steps, "C", "D")
        world.owe("\n".join(f"{n} A B 1\n{n} B A 1" for n in range(40)))
        world.operator.run_round()
        world["A"].propose([{"id": f"X{n}", "debtor": "B", "creditor": "A", "amount": 1} for n in range(80)])
        world["B"].dispute(world["B"].inbox())
        world["A"].propose([{"id": f"W{n}", "debtor": "B", "creditor": "A", "amount": 1} for n in range(80)])
        late = month(world, steps, "E", "F")
    # To pass over a row takes at least three steps.
    assert {name: (early[name], late[name]) for name in early if late[name] > early[name] + 200} == {}
