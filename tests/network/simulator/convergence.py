"""Once the operator is honest on a sound history and members have resynced, all agrees with the model."""

from collections import Counter

from tests.network.simulator.bookkeepers import DUNE, PARTNERS
from tests.network.simulator.clear import minor, shown
from tests.network.simulator.firms import NAMES
from tests.network.simulator.model import BANK
from tests.network.simulator.tally import is_tallied
from tests.network.simulator.violation import require

#: For one party to send a proposal again, the other to confirm it, and its payments to follow.
_PASSES = 3


def converge(run, random):
    """`run.call` fails on any error here."""
    if not run.model.history.sound:
        run.operate("restore")
    run.operate("rebuild_book")
    run.trade.agree()
    for _ in range(_PASSES):
        for action in ("resync", "retract", "upload"):
            for name in run.firms if action == "resync" else NAMES:
                run.call(name, action, random)
    for name in NAMES:
        run.call(name, "resync", random)
        if run.firms[name].unrecorded:
            run.call(name, "record_payment", random)
    _settle_dealings(run, random)
    _check_record(run)
    _check_round(run)
    for name in (*NAMES, BANK, DUNE):
        _check_books(run, name)
    for name in NAMES:
        _check_payments(run, name, random)


def _settle_dealings(run, random):
    """Each refund that waits is confirmed too, since one too many shows only then."""
    for name in (DUNE, *PARTNERS) if run.model.tally.invoices else ():
        run.call(name, "answer", random)
    for _ in range(_PASSES + 1):
        if not any(run.model.tally.differences(run.model.history)):
            return
        for action in ("resync", "enter", "finish", "answer", "amend_all"):
            for name in (DUNE, *PARTNERS, DUNE):
                run.call(name, action, random)
    differences = [*run.model.tally.differences(run.model.history)]
    require(not differences, "liveness", differences)


def _check_record(run):
    edges = run.model.history.edges
    numbers = {edge.terms.number for edge in edges.values()}
    for number, terms in run.trade.invoices.items():
        require(number in numbers, "liveness", f"{terms} never reaches the record")
    for firm in run.firms.values():
        for (id_, amount_minor), count in Counter(payment[:2] for payment in firm.recorded).items():
            if (edge := edges.get(id_)) and edge.left_minor >= amount_minor:
                kept = edge.payments.count(amount_minor) >= count
                require(kept, "liveness", f"a payment of {amount_minor} on {edge.terms} stays lost")


def _check_round(run):
    run.operate("run_round")
    history = run.model.history
    for id_ in history.rounds[max(history.rounds)].flows.keys() & history.edges.keys():
        terms = history.edges[id_].terms
        require(
            terms.number not in run.model.filed, "liveness", f"a round sets off {terms}, which a file pays"
        )


def _check_books(run, name):
    history = run.model.history
    true = {
        id_: (edge.terms, edge.left_minor, edge.cleared_minor, sum(edge.payments))
        for id_, edge in history.edges.items()
        if name in (edge.terms.debtor, edge.terms.creditor)
    }
    found = {
        edge.edge: (shown(edge), *(minor(one, "EUR") for one in (edge.outstanding, edge.cleared, edge.paid)))
        for edge in run.call(name, "look", None, traced=False)
    }
    differing = sorted({*true.values()} ^ {*found.values()})
    require(found == true, "liveness", f"the book of {name} and the record differ in {differing}")
    for number in history.rounds:
        run.call(name, "take_notice", number)


def _check_payments(run, name, random):
    """A firm puts back what is held and no file of its own pays. The next file then pays all that is not in
    doubt, to each creditor's latest account.
    """
    model = run.model
    owed = {id_: e for id_, e in model.history.edges.items() if e.terms.number and e.terms.debtor == name}
    owed = {id_: edge for id_, edge in owed.items() if not is_tallied(edge.terms)}
    unpaid = {id_: e.terms for id_, e in owed.items() if e.left_minor and e.terms.number not in model.filed}
    model.seen_reduced[name].clear()
    model.expect_latest_accounts(name)
    run.call(name, "put_back", list(unpaid))
    run.call(name, "pay", random)
    copies = Counter(edge.terms.number for edge in owed.values() if not edge.cancelled)
    for id_, terms in unpaid.items():
        in_doubt = copies[terms.number] > 1 or id_ in model.retracted[name]
        require(in_doubt or terms.number in model.filed, "liveness", f"no file pays {terms}")
