"""A throwaway network of synthetic firms, with two rounds behind it and some invoices waiting."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from stdnum import iban

from setoff.network import folder
from setoff.network.client.member import Member
from setoff.network.client.network import connect
from setoff.network.client.signer import accepted
from setoff.network.http.serving import served
from setoff.network.requests import Policy
from setoff.network.settings import Settings
from setoff.portal.guard import Secrets
from setoff.portal.opening import PATIENCE_S, public_seat, seat_for
from setoff.portal.seats import Seat, Step, Tour
from setoff.portal.visit import Site
from setoff.privacy.keyfile import load_keys
from setoff.privacy.keys import Keys

_FIRMS = (
    *("Alder Joinery", "Birch Timber", "Cedar Freight", "Damson Foods", "Elm Hotels", "Fir Trading"),
    *("North CCP", "South CCP", "Harbour Bank", "Euro Stablecoin"),
)
_CONTRACT = """Cover contract of a synthetic clearing network

This is a sample, and is not legal advice.

1. An invoice takes part in clearing only once both firms have signed it.

2. When a round is final, each invoice is settled by the amount that the round sets off, as if that amount \
had been paid. What remains is owed as before, to the same firm.

3. A bank that confirms funds holds them until the record shows them spent or released.

4. What a round draws on a credit line is a loan, and what it pays into an account is a deposit.

5. A firm records without delay each payment that it receives outside the network.

6. The operator is no party to any debt and guarantees none. No member bears another's default.

7. The operator and the supervisor can read all invoices, and keep them confidential.
"""
# Number, debtor, creditor, amount, and days until it is due. A firm goes by the first word of its name.
_FIRST_ROUND = """
    BT-2041  Alder   Birch   12400.00  10
    CF-0877  Birch   Cedar    9150.00  12
    AJ-1006  Cedar   Alder    8300.00  14
    DF-5520  Elm     Damson   6720.50   9
    CF-0881  Damson  Cedar    4480.00  16
    AJ-1009  Elm     Alder   15600.00  21
    N-7001   Fir     North   21000.00   2
    S-3301   South   Fir     18500.00   2
"""
_SECOND_ROUND = """
    EH-0312  Alder   Elm      3150.00  18
    DF-5544  Alder   Damson   1890.40  20
    FT-0093  Damson  Fir      7400.00  15
    N-7014   North   Birch   11200.00   3
    S-3318   Cedar   South    9800.00   3
"""
_OPEN = """
    AJ-1014  Cedar   Alder    6900.00  25
    CF-0902  Birch   Cedar   10350.00  24
    AJ-1017  Damson  Alder    4275.00  28
    EH-0340  Birch   Elm      5600.00  30
    CF-0909  Alder   Cedar    1320.00  27
    FT-0101  Elm     Fir      3900.00  22
    N-7032   Fir     North    6500.00   4
    S-3340   South   Damson   5200.00   4
"""
_WAITING = """
    BT-2077  Alder   Birch    9640.00  30
    CF-0915  Alder   Cedar     785.50  30
    DF-5571  Alder   Damson   2150.00  35
    AJ-1021  Elm     Alder    7450.00  40
"""
#: One amount has a letter O for a zero, and one customer is not a member.
_SAMPLE = """Customer,Invoice,Due date,Amount
Elm Hotels,AJ-1030,{due},5200.00
Cedar Freight,AJ-1031,{due},1875.25
Damson Foods,AJ-1032,{due},12O0.00
Walk-in customer,AJ-1033,{due},95.50
Fir Trading,AJ-1034,{due},3310.00
"""


@contextmanager
def demo() -> Iterator[Site]:
    """All of it lies in a temporary folder, which goes when the block ends."""
    with tempfile.TemporaryDirectory(prefix="setoff-demo-") as scratch:
        settings = Settings(unit="EUR", requests_per_second=1000)
        home = folder.create(
            Path(scratch, "network"), "Synthetic Guild", {"EUR": 2}, _CONTRACT.encode(), settings, Policy()
        )
        with served(home) as (url, _), connect(url, patience_s=PATIENCE_S) as network:
            operator, supervisor = (
                seat_for(network, load_keys(home.keys_path(role)), role)
                for role in ("operator", "supervisor")
            )
            firms = [seat_for(network, Keys.generate(), name) for name in _FIRMS]
            applicant, newcomer = (
                seat_for(network, Keys.generate(), n) for n in ("Hazel Bakery", "A new firm")
            )
            for seat in (*firms, applicant):
                seat.actor.join(seat.label)
            for receipt in operator.actor.admit(seat.actor.fingerprint for seat in firms):
                accepted(receipt)
            _trade({seat.label.split()[0]: seat.actor for seat in firms}, operator)
            steps = [
                Step("Confirm an invoice", firms[0], "/inbox"),
                Step("Run a round", operator, "/"),
                Step("Read the notice", firms[0], "/notices/latest"),
            ]
            tour = Tour(steps, _SAMPLE.format(due=date.today() + timedelta(30)).encode())
            yield Site(
                [*firms, applicant, newcomer, operator, supervisor, public_seat(network)], Secrets(), tour
            )


def _trade(firms: Mapping[str, Member], operator: Seat[Any]) -> None:
    for place, firm in enumerate(firms.values(), 1):
        # No German bank has a code that starts with 0, so these cannot be anyone's accounts.
        account = f"00000000{place:010}"
        firm.set_account(f"DE{iban.calc_check_digits(f'DE00{account}')}{account}")
    bank, coin = firms["Harbour"].name, firms["Euro"].name
    _bill(firms, _FIRST_ROUND)
    firms["Elm"].tender(bank, 4000)
    firms["Damson"].accept(bank)
    _confirm(firms)
    operator.actor.run_round()
    _bill(firms, _SECOND_ROUND)
    firms["Harbour"].extend_credit(firms["Cedar"].name, 2500, memo="30 days at 6% a year")
    firms["Birch"].accept(bank)
    firms["Fir"].tender(coin, 9000)
    _confirm(firms)
    operator.actor.run_round()
    _bill(firms, _OPEN)
    firms["North"].accept(coin, 3000)
    firms["Elm"].tender(bank, 2000)
    firms["Alder"].accept(bank)
    _confirm(firms)
    _bill(firms, _WAITING)
    operator.actor.preview()


def _bill(firms: Mapping[str, Member], table: str) -> None:
    for number, debtor, creditor, amount, days in map(str.split, table.strip().splitlines()):
        venue = next((firms[party].name for party in (debtor, creditor) if party in ("North", "South")), "")
        invoice = {
            "id": number,
            "debtor": firms[debtor].name,
            "creditor": firms[creditor].name,
            "amount": amount,
        }
        firms[creditor].propose([invoice | {"due_date": date.today() + timedelta(int(days)), "venue": venue}])


def _confirm(firms: Mapping[str, Member]) -> None:
    for firm in firms.values():
        for receipt in firm.confirm(firm.inbox()):
            accepted(receipt)
