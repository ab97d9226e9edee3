from datetime import date

import pytest


def table(*dates, pair="A;B"):
    return "id;debtor;creditor;amount;due_date\n" + "".join(
        f"N{n};{pair};1;{day}\n" for n, day in enumerate(dates)
    )


def due(obligations):
    return obligations.rows.sort("id")["due_date"].to_list()


def test_the_common_spellings_are_one_day(desk):
    spellings = (
        "2026-03-24|2026/3/24|20260324|2026-03-24T23:30:00-05:00|2026-03-24 00:00:00|24.03.2026|24. 3. 2026|"
        "24.03.26|24/03/2026|24-03-2026 4:05 PM|24032026|24 Mar 2026|24-MAR-26|March 24th, 2026|"
        "24. März 2026|Tue, 24 Mar 2026|24 mars 2026|24 de marzo de 2026|24. marec 2026|"
        "46105|46105.5|1774310400000"
    )
    assert set(due(desk.read(table(*spellings.split("|"))))) == {date(2026, 3, 24)}


def test_what_is_no_date_is_a_bad_row(desk):
    bad = ["2026-02-30", "31/31/2026", "soon", "30", "March 2026", "3/4", "0026-03-04"]
    assert desk.errors(table("", "n/a", "0000-00-00", *bad)).count("is not a date") == len(bad)


def test_other_dates_of_the_file_show_the_order(desk):
    assert due(desk.read(table("03/04/2026", "13/04/2026")))[0] == date(2026, 4, 3)
    assert due(desk.read(table("03/04/2026", "04/13/2026")))[0] == date(2026, 3, 4)
    assert due(desk.read(table("03.04.2026"))) == [date(2026, 4, 3)]
    both = "debtor,creditor,amount,issue_date,due_date\nA,B,1,02/20/2026,03/04/2026"
    assert due(desk.read(both)) == [date(2026, 3, 4)]


def test_a_date_in_doubt_stays_blank_while_nothing_depends_on_it(desk):
    obligations = desk.read(table("03/04/2026", "05/06/2026"))
    assert due(obligations) == [None, None]
    assert "--date-order" in obligations.warnings[0]


@pytest.mark.parametrize(
    ("dates", "needed"),
    [
        (["03/04/2026"], True),
        (["03/04/2026", "04/03/2026"], False),
        (["05/06/2026", "03/04/2026"], False),
        (["2026-03-20", "03/04/2026"], False),
        (["", "03/04/2026"], False),
        (["13/01/2026", "01/13/2026", "03/04/2026"], True),
        (["26-03-04"], True),
    ],
)
def test_a_date_in_doubt_stops_a_run_that_depends_on_it(desk, dates, needed):
    error = desk.errors(table(*dates), need_due_dates=needed, skip_invalid=True)
    assert 'column "due_date"' in error
    assert error.endswith("Say which with --date-order.")


def test_the_flag_settles_the_order(desk):
    for order, day in (("dmy", date(2004, 3, 2)), ("mdy", date(2004, 2, 3)), ("ymd", date(2002, 3, 4))):
        assert due(desk.read(table("02-03-04"), date_order=order, need_due_dates=True)) == [day]
    assert "despite --date-order mdy" in desk.read(table("13/04/2026"), date_order="mdy").warnings[0]


@pytest.mark.parametrize(("time", "noted"), [("09:30", True), ("00:00:00+01:00", False)])
def test_a_time_of_day_is_dropped_with_a_note(desk, time, noted):
    (source,) = desk.read(f"debtor,creditor,amount,date\nA,B,1,2026-03-24 {time}").sources
    assert ("dropped times of day" in source.read_as) == noted
