import re
from dataclasses import replace

import pytest

from tests.formats.statements import Batch, Payment, camt053, camt054

PLAIN = Payment("50.00", True, "Acme", "NL91ABNA0417164300", "Rent")
A, B = (replace(PLAIN, bank_reference=name) for name in "AB")
PARTS = [Payment(30, False, "X", end_to_end_id="1"), Payment(20, False, "Y", end_to_end_id="2")]


def keys(result):
    return [line.key for line in result.lines]


@pytest.mark.parametrize("payments", [[A, B], [PLAIN, PLAIN], [A, A], [A, PLAIN]])
def test_identical_payments_stay_two_and_keep_their_keys(read, payments):
    texts = [camt054(payments), camt053(payments, version=2), camt053([Payment(1), *payments[::-1]])]
    first = set(keys(read(texts[0])))
    assert len(first) == 2
    assert all(first <= set(keys(read(text))) for text in texts)
    assert len(set(keys(read(*texts)))) == len(read(*texts).lines) == 3


def test_the_form_of_a_key_is_fixed(read):
    assert keys(read(camt053([A]))) == [
        "20403a9692398c66f47a.559aead082....701502320c....a8308e8e2e.afb1c476bd...1"
    ]


def test_a_statement_twice_in_one_file(read):
    result = read(re.sub("(?s)<Stmt>.*</Stmt>", r"\g<0>\g<0>", camt053([PLAIN, PLAIN])))
    assert len(result.lines) == 2 and not result.warnings


def test_balances_decide_on_an_entry_that_stands_twice(read):
    assert len(read(re.sub("<Ntry>.*</Ntry>", r"\g<0>\g<0>", camt053([A]))).lines) == 1
    assert "Both are read" in read(camt054([A, A])).warnings[0]


@pytest.mark.parametrize(
    "other",
    [
        B,
        *(
            replace(A, **change)
            for change in ({"day": "2026-03-03"}, {"text": "Fee"}, {"iban": "BE68539007547034"})
        ),
    ],
)
def test_separate_notifications_and_reused_references(read, other):
    assert len(read(camt054([A]), camt054([other])).lines) == 2
    known = keys(read(camt054([A])))
    assert keys(read(camt054([other]), known=known)) != known


@pytest.mark.parametrize(("less", "warned"), [(PLAIN, True), (Payment(50, bank_reference="A"), False)])
def test_a_report_that_says_less_is_the_same_transaction(read, less, warned):
    texts = [camt054([A]), camt053([less])]
    for first, second in (texts, texts[::-1]):
        result = read(first, second)
        assert [line.party for line in result.lines] == ["Acme"] and bool(result.warnings) == warned
        known = keys(read(first))
        assert keys(read(second, known=known)) == known


def test_one_report_without_a_reference_absorbs_only_one(read):
    assert len(read(camt054([PLAIN]), camt054([A]), camt054([B])).lines) == 2


def test_pages_and_consecutive_statements_do_not_overlap(read):
    pages = [camt054([PLAIN], id="S", page=(number, number == 2)) for number in (1, 2)]
    following = [camt053([PLAIN], id=f"S{n}", number=n, opening=50 * n) for n in (1, 2)]
    for texts in (pages, following):
        assert len(set(keys(read(*texts, *texts)))) == 2


@pytest.mark.parametrize("link", [{"bank_reference": "A"}, {"payment_id": "P"}, {}])
def test_a_sum_gives_way_to_its_items(read, link):
    whole, items = camt053([Batch(PARTS, itemised=False, **link)]), camt054([Batch(PARTS, **link)])
    for result in (read(whole, items), read(items, whole)):
        assert [line.amount for line in result.lines] == [30, 20] and bool(result.warnings) == (not link)
    assert read(whole, known=keys(read(items))).lines == ()
    known = keys(read(whole))
    assert [line.replaces for line in read(items, known=known).lines] == known * 2


def test_a_sum_gives_way_to_the_single_entries_of_its_order(read):
    singles = camt054(PARTS).replace("<EndToEndId>", "<PmtInfId>P</PmtInfId><EndToEndId>")
    result = read(camt053([Batch(PARTS, payment_id="P", itemised=False)]), singles)
    assert [line.amount for line in result.lines] == [30, 20]


def test_a_sum_with_another_reference_is_kept_and_warned_of(read):
    result = read(camt053([Batch(PARTS, "A", itemised=False)]), camt054([Batch(PARTS, "B")]))
    assert len(result.lines) == 3 and "both are read" in result.warnings[0]


def test_single_entries_that_a_sum_may_hold_are_warned_of(read):
    result = read(camt053([Batch(PARTS, "A", itemised=False)]), camt054(PARTS))
    assert len(result.lines) == 3 and "this sum may include" in result.warnings[0]


def test_a_foreign_key_is_refused(read):
    with pytest.raises(ValueError, match="not the key"):
        read(camt053([A]), known=["17"])
