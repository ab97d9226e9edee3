import json
from pathlib import Path

import pytest

import setoff

EXAMPLES = Path(__file__).parents[2] / "examples"
TRADES, PAYMENTS, BALANCES = (
    EXAMPLES / "markets" / f"{name}.csv" for name in ("trades", "payments", "balances")
)


@pytest.mark.parametrize(
    ("command", "file", "flags", "options"),
    [
        ("curve", TRADES, ["--target", "90%", "--at", "7"], {"targets": "90%", "at": 7}),
        ("venues", TRADES, [], {}),
        ("lsm", PAYMENTS, ["--balances", BALANCES, "--order", "id"], {"balances": BALANCES, "order": "id"}),
        ("providers", TRADES, ["--multiple", "100"], {"multiple": 100}),
        (
            "stress",
            TRADES,
            ["--dispute", "30%", "--runs", "4", "--seed", "5"],
            {"dispute": 0.3, "runs": 4, "seed": 5},
        ),
    ],
)
def test_a_command_gives_what_its_function_does(cli, tmp_path, command, file, flags, options):
    found = getattr(setoff, command)(file, **options)
    found.write_report(tmp_path / "function.html")

    done = cli(command, file, *flags, "--json", "--report", "command.html")

    assert json.loads(done.stdout) == found.summary
    assert (tmp_path / "command.html").read_bytes() == (tmp_path / "function.html").read_bytes()


def test_findings_in_words_keep_names_from_driving_the_terminal(cli, tmp_path):
    (tmp_path / "in.csv").write_text(
        "debtor,creditor,amount,venue\nA,B\u202e,100,X\nB\u202e,A,60,Y\n", "utf-8"
    )

    words = " ".join(cli("venues", "in.csv").stdout.split())

    assert "lowers the cash needed from 160.00 to 40.00, a saving of 75.0%" in words
    assert "Members that venues share X Y X 2 2 Y 2 2" in words
    assert "\u202e" not in words


def test_generated_files_are_rounds(cli, tmp_path):
    cli("generate", "may-2016", "--obligations", 900, "--out", "may.csv")
    (tmp_path / "june.csv").write_text(cli("generate", "may-2016", "--obligations", 700, "--seed", 1).stdout)

    found = json.loads(cli("providers", "may.csv", "june.csv", "--json").stdout)

    assert found["synthetic"]
    assert [(r["round"], r["obligations"]) for r in found["units"][0]["rounds"]] == [
        ("may", 900),
        ("june", 700),
    ]


@pytest.mark.parametrize("command", [("generate", "ccps", "--out"), ("curve", TRADES, "--report")])
def test_a_users_file_is_never_replaced(cli, tmp_path, command):
    (tmp_path / "mine.csv").write_text(mine := "id,debtor,creditor,amount\n1,A,B,5\n")

    assert "nothing was written" in cli(*command, "mine.csv", status=2).stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == [mine]


def test_report_adds_the_slower_analyses_to_a_result(cli, tmp_path):
    setoff.clear(PAYMENTS).write(tmp_path / "result")
    quick = (tmp_path / "result/report.html").read_text("utf-8")

    cli("report", "result")

    full = (tmp_path / "result/report.html").read_text("utf-8")
    assert [(title in quick, title in full) for title in ("Under stress", "an RTGS system")] == [
        (False, True)
    ] * 2
    assert setoff.verify(tmp_path / "result", PAYMENTS).summary["excluded"] == 0
