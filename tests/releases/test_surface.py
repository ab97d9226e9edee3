"""Today's code offers all that each release did, and the check notices when it does not."""

import inspect
from typing import Annotated, Literal

import pytest
import typer

import setoff
from setoff.cli import commands as listed
from setoff.ledger.comet import queries
from setoff.network import messages, refusals
from setoff.portal.member import funds
from tests.releases import commands, library, routes
from tests.releases.code import COMMIT
from tests.releases.frozen import FOLDER, RELEASES, SURFACE, imported
from tests.releases.outline import breaks, from_text, to_text, under
from tests.releases.surface import surface


def released(folder=FOLDER / COMMIT):
    return from_text((folder / SURFACE).read_text(encoding="utf-8"))


def broken(today):
    """Against the parts of the release that `today` describes."""
    return breaks({path: traits for path, traits in released().items() if path[:1] in today}, today)


@pytest.mark.parametrize("name", sorted({COMMIT, *(folder.name for folder in RELEASES)}))
def test_nothing_released_is_broken(name):
    found = breaks(released(FOLDER / name), surface(imported(FOLDER / name)))

    assert not found, "\n".join(found)


def test_the_text_loses_nothing():
    def odd(mark="a; b: c\n", *, names=frozenset("ba")): ...

    outline = surface(imported(FOLDER / COMMIT)) | under("odd", library.parameters(odd))

    assert from_text(to_text(outline)) == outline


def test_an_empty_surface_breaks_every_part():
    assert len(breaks(released(), {})) == sum(len(path) == 1 for path in released()) > 0


@pytest.mark.parametrize(
    ("later", "expected"),
    [
        (lambda a, b=1, d=0, *, c=2, e=0: 0, []),
        (lambda a=0, b=1, c=2, **more: 0, []),
        (lambda a, b=1: 0, ["c is gone"]),
        (lambda a, d=0, b=1, *, c=2: 0, ["b lost `at 1`"]),
        (lambda a, *, b=1, c=2: 0, ["b lost `at 1`"]),
        (lambda a, /, b=1, *, c=2: 0, ["a lost `named`"]),
        (lambda a, b=3, *, c=2: 0, ["b lost `default 1`"]),
        (lambda a, b=1, *, c=2, d: 0, ["d is newly required"]),
        (lambda a, b=1, *, c: 0, ["c lost `default 2`", "c is newly required"]),
    ],
)
def test_a_signature_may_only_grow(later, expected):
    before = under("f", library.parameters(lambda a, b=1, *, c=2: 0))

    assert breaks(before, under("f", library.parameters(later))) == [f"f > {line}" for line in expected]


def without(mapping, key):
    return {name: value for name, value in mapping.items() if name != key}


def reordered(function):
    first, second, *rest = inspect.signature(function).parameters.values()
    return inspect.Signature([second, first, *rest])


PYTHON = {
    "python > lsm is gone": lambda m: m.setattr(setoff, "__all__", sorted({*setoff.__all__} - {"lsm"})),
    "python > Member > tender is gone": lambda m: m.delattr(setoff.Member, "tender"),
    "python > Network > __enter__ is gone": lambda m: m.delattr(setoff.Network, "__enter__"),
    "python > Result > journal lost `value`": lambda m: m.setattr(
        setoff.Result, "journal", setoff.Result.journal.fget
    ),
    "python > RefusedError > reason is gone": lambda m: m.delattr(setoff.RefusedError, "__init__"),
    "python > InputError lost `is ValueError`": lambda m: m.setitem(
        vars(setoff), "InputError", type("InputError", (setoff.SetoffError,), {})
    ),
    "python > connect > patience_s lost `default 60`": lambda m: m.setitem(
        setoff.connect.__kwdefaults__, "patience_s", 5
    ),
    "python > connect > network is newly required": lambda m: m.delitem(
        setoff.connect.__kwdefaults__, "network"
    ),
    "python > max_circulation > tails lost `at 0`": lambda m: m.setitem(
        vars(setoff.max_circulation), "__signature__", reordered(setoff.max_circulation)
    ),
    "python types > Position > cap is gone": lambda m: m.setattr(
        messages.Position, "__annotations__", without(messages.Position.__annotations__, "cap")
    ),
}


@pytest.mark.parametrize("expected", PYTHON)
def test_a_break_of_the_library_is_found(expected, monkeypatch):
    library.public_names()  # Modules that are imported on first use must not see the mutation.
    PYTHON[expected](monkeypatch)

    assert expected in broken(library.public_names())


def test_a_name_that_an_example_imports_is_missed(monkeypatch):
    monkeypatch.delattr("setoff.ledger.party.shared_deadline")

    assert broken(library.internal_names(imported(FOLDER / COMMIT))) == [
        "python in examples > setoff.ledger.party.shared_deadline is gone"
    ]


def option(command, name):
    return next(one for one in command.params if name in one.opts)


def added(annotation, **given):
    """Typer's parameter for `extra: annotation`."""

    def command(extra): ...

    app = typer.Typer(add_completion=False)
    command.__annotations__, command.__defaults__ = {"extra": annotation}, tuple(given.values())
    app.command()(command)
    return typer.main.get_command(app).params[0]


def with_fewer_choices(command):
    option(command, "--objective").type_descriptor = added(Literal["discharge"]).type_descriptor


@pytest.mark.parametrize(
    ("words", "change", "expected"),
    [
        ("clear", lambda c: c.params.append(added(int, default=1)), None),
        ("clear", lambda c: option(c, "--out").opts.append("-O"), None),
        ("clear", lambda c: c.params.remove(option(c, "--out")), "--out is gone"),
        ("clear", lambda c: c.params.append(added(int)), "EXTRA is newly required"),
        ("clear", lambda c: c.params.append(added(Annotated[int, typer.Option()])), "--extra is newly"),
        ("clear", lambda c: setattr(option(c, "--json"), "default", True), "--json lost `default False`"),
        ("clear", lambda c: setattr(option(c, "--fund"), "multiple", False), "--fund lost `many`"),
        ("clear", with_fewer_choices, "--objective lost `takes cash`"),
        ("explain", lambda c: c.params.reverse(), "lost `at 0`"),
        ("member", lambda c: c.commands.pop("join"), "join is gone"),
        ("member status", lambda c: setattr(option(c, "--as"), "envvar", None), "lost `reads SETOFF_MEMBER`"),
        ("member notice", lambda c: option(c, "--check").secondary_opts.clear(), "--no-check is gone"),
    ],
)
def test_a_command_may_only_grow(words, change, expected, monkeypatch):
    def commands_of(module, real=listed.commands_of):
        command = group = real(module)
        if words.split()[0] in group.commands:
            for word in words.split():
                command = command.commands[word]
            change(command)
        return group

    monkeypatch.setattr(listed, "commands_of", commands_of)
    found = broken(commands.command_line())

    assert all(line.startswith(" > ".join(["command", *words.split()])) for line in found)
    assert any(expected in line for line in found) if expected else not found, found


def schema(description, name):
    return description["components"]["schemas"][name]


def field(name, new, *, required):
    def add(description):
        schema(description, name)["properties"][new] = {"type": "string"}
        schema(description, name)["required"] += [new] * required

    return add


def query(description, name):
    return next(one for one in description["paths"]["/v1/edges"]["get"]["parameters"] if one["name"] == name)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (field("Suspending", "why", required=False), None),
        (field("Contract", "language", required=True), None),
        (lambda d: d["paths"].update({"/v1/more": d["paths"]["/v1/suspensions"]}), None),
        (lambda d: schema(d, "Deciding")["required"].remove("admit"), None),
        (lambda d: d["paths"].pop("/v1/me"), "GET /v1/me is gone"),
        (lambda d: d["paths"]["/v1/policy"].pop("put"), "PUT /v1/policy is gone"),
        (lambda d: query(d, "search").update(name="text"), "GET /v1/edges > query search is gone"),
        (lambda d: query(d, "side").update(required=True), "GET /v1/edges > query side is newly required"),
        (lambda d: query(d, "limit")["schema"].update(default=10), "query limit lost `default 100`"),
        (field("Suspending", "why", required=True), "POST /v1/suspensions > request > why is newly required"),
        (field("Cap", "why", required=True), "[] > if action is cap > why is newly required"),
        (lambda d: schema(d, "Policy")["properties"]["objective"]["enum"].remove("cash"), "'cash'`"),
        (lambda d: schema(d, "Position")["properties"].pop("cap"), "positions > [] > cap is gone"),
        (lambda d: schema(d, "Contract")["required"].clear(), "answer 200 > text lost `always`"),
        (lambda d: schema(d, "Contract")["properties"]["text"].update(type="array"), "text lost `string`"),
        (lambda d: schema(d, "Failure")["properties"].pop("message"), "any refusal > message is gone"),
    ],
)
def test_the_service_may_only_grow(change, expected):
    description = routes.openapi()
    change(description)
    found = broken(routes.service(description))

    assert bool(found) == bool(expected), found
    assert all(line.endswith(expected) for line in found), found


def test_a_lost_refusal_query_or_page_is_found(monkeypatch):
    monkeypatch.delitem(refusals.STATUS, "replayed")
    monkeypatch.setitem(refusals.STATUS, "wrong_role", 401)
    monkeypatch.setattr(queries, "STATE", "/2/state")
    monkeypatch.setattr(funds.pages, "routes", [one for one in funds.pages.routes if one[0] != "POST"])

    assert broken(routes.refusal_names() | routes.validator_queries() | routes.portal()) == [
        "refusals > replayed is gone",
        "refusals > wrong_role lost `status 403`",
        "abci queries > /1/state is gone",
        "portal > /member/{}/funds lost `POST`",
    ]
