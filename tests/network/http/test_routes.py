"""Every route against every role, and Schemathesis against every route."""

from collections import defaultdict
from contextlib import closing
from functools import partial
from itertools import product
from typing import NamedTuple

import hypothesis
import pytest
import requests
import schemathesis
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import response_schema_conformance, status_code_conformance

from setoff.ledger.party import apply_to_join
from setoff.network.signing import to_base64
from setoff.privacy.keys import Keys
from tests.network.world import Raw, World, create

ROLES = {
    "anonymous": None,
    "stranger": "stranger",
    "member": "A",
    "suspended": "S",
    "operator": "operator",
    "supervisor": "supervisor",
}
EVERYONE = set(ROLES)
MEMBERS = {"member", "suspended"}
OVERSEERS = {"operator", "supervisor"}
NO_ID = "0" * 64
SIGNED = {"intent": "x", "signature": "0" * 128}


class Route(NamedTuple):
    allowed: set
    status: int = 200
    body: object = None


ROUTES = {
    "GET /health": Route(EVERYONE),
    "GET /metrics": Route(EVERYONE, 401),
    "GET /v1/network": Route(EVERYONE),
    "GET /v1/contract": Route(EVERYONE),
    "GET /v1/attestation": Route(EVERYONE, 404),
    "GET /v1/record": Route(EVERYONE),
    "GET /v1/members": Route(EVERYONE),
    "GET /v1/rounds": Route(EVERYONE),
    "GET /v1/rounds/{number}": Route(EVERYONE),
    "POST /v1/applications": Route(MEMBERS | {"stranger"}, body="own application"),
    "GET /v1/me": Route(MEMBERS | {"stranger"}),
    "POST /v1/proposals": Route(MEMBERS, body={"proposals": [{"intent": "x", "proposal": "AA"}]}),
    "GET /v1/proposals": Route(MEMBERS),
    "POST /v1/confirmations": Route(
        MEMBERS, body={"confirmations": [{"intent": "x", "proposal": NO_ID, "consents": [None]}]}
    ),
    "POST /v1/instructions": Route(
        MEMBERS, body={"instructions": [SIGNED | {"action": "cap", "currency": "EUR", "limit_minor": ""}]}
    ),
    "POST /v1/changes": Route(MEMBERS, 409, {"transaction": "AA"}),
    "POST /v1/voids": Route(MEMBERS, 409, {"proposals": ["AA"]}),
    "POST /v1/excerpts": Route(MEMBERS | {"stranger"}, body={"after": 0}),
    "POST /v1/accounts": Route(MEMBERS, 409, {"counter": 1, "signature": "0" * 128}),
    "GET /v1/edges": Route(MEMBERS | OVERSEERS),
    "GET /v1/questions": Route(MEMBERS),
    "GET /v1/accounts": Route(MEMBERS),
    "GET /v1/notices": Route(MEMBERS),
    "GET /v1/notices/{number}": Route(MEMBERS),
    "GET /v1/preview": Route(MEMBERS),
    "GET /v1/applications": Route({"operator"}),
    "POST /v1/admissions": Route({"operator"}, body={"fingerprints": ["none"], "admit": True}),
    "POST /v1/suspensions": Route({"operator"}, body={"name": "S", "suspended": True}),
    "PUT /v1/policy": Route({"operator"}, body={}),
    "POST /v1/preview": Route({"operator"}),
    "POST /v1/rounds": Route({"operator"}, 202, {"round": 1}),
    "GET /v1/policy": Route(OVERSEERS),
    "GET /v1/overview": Route(OVERSEERS),
    "GET /v1/rounds/{number}/grounds": Route(OVERSEERS),
    "GET /v1/rounds/{number}/report": Route(OVERSEERS),
}


@pytest.fixture(scope="module")
def world(tmp_path_factory, new_database):
    with closing(World(create(tmp_path_factory.mktemp("routes") / "network", new_database()))) as made:
        made.owe("""
            1 A B 100
            2 B A 80
            3 S A 70
            hidden-1 X Y 7777.77
            hidden-2 Y X 5555.55
        """)
        made.operator.suspend("S")
        made.operator.run_round()
        made.operator.preview()
        made["X"].propose([{"id": "hidden-3", "debtor": "X", "creditor": "Y", "amount": "4444.44"}])
        made["X"].record_payment(made.edge("X", "hidden-1"))
        made["X"].set_account("NL91ABNA0417164300")
        made.keys["stranger"] = Keys.generate()
        yield made


def body_of(route, world, who):
    if route.body == "own application":
        keys = world.keys[who or "stranger"]
        return {"application": to_base64(bytes(apply_to_join(world.folder.genesis, who or "nobody", keys)))}
    return route.body


def test_the_table_has_every_route(raw):
    paths = raw.http.get("/openapi.json").json()["paths"]

    assert {f"{method.upper()} {path}" for path, methods in paths.items() for method in methods} == set(
        ROUTES
    )


@pytest.mark.parametrize("role", ROLES)
def test_each_role_gets_what_is_for_it_and_nothing_of_others(world, raw, role):
    found, expected = {}, {}
    for name, route in ROUTES.items():
        method, path = name.format(number=1).split()
        answer = raw.ask(ROLES[role], method, path, body_of(route, world, ROLES[role]))
        found[name] = answer.status_code
        expected[name] = route.status if role in route.allowed else 401 if role == "anonymous" else 403
        if role not in OVERSEERS:
            for secret in ("hidden-", "7777.77", "5555.55", "4444.44", "11111.10", "NL91"):
                assert secret not in answer.text, name

    assert found == expected


def test_the_overseers_do_see_what_is_hidden_from_others(raw):
    assert "7777.77" in raw.ask("supervisor", "GET", "/v1/edges").text
    assert "11271.10" in raw.ask("supervisor", "GET", "/v1/rounds/1").text
    assert raw.ask("A", "GET", "/v1/rounds/1").json()["outcomes"] == []


def test_counts_and_searches_cover_ones_own_edges_alone(raw):
    def total(target):
        return raw.ask("A", "GET", target).json()["total"]

    assert (total("/v1/edges"), total("/v1/edges?limit=1"), total("/v1/edges?side=creditor")) == (3, 3, 2)
    assert [total(f"/v1/edges?search={text}") for text in ("hidden", "X", "%25", "_", "s")] == [0, 0, 0, 0, 1]
    assert [total(f"/v1/proposals?box={box}") for box in ("inbox", "sent", "ended")] == [0, 0, 0]


def test_anothers_edge_or_proposal_is_answered_as_one_that_does_not_exist(world, raw):
    edge, (proposal,) = world.edge("X", "hidden-1").edge, world["Y"].inbox()

    def answers(edge_id, proposal_id):
        confirmation = {"intent": "probe", "proposal": proposal_id, "consents": [None]}
        instructions = [
            {"action": "withdraw", "edge": edge_id, "rounds": "all", "intent": "probe"},
            {"action": "dispute", "proposal": proposal_id, "reason": "", "intent": "probe"},
        ]
        return (
            raw.ask("A", "GET", f"/v1/edges?edge={edge_id}").json(),
            raw.ask("A", "GET", f"/v1/proposals?proposal={proposal_id}").json(),
            raw.ask("A", "POST", "/v1/confirmations", {"confirmations": [confirmation]}).json(),
            world["A"]._signer.instruct(instructions),
        )

    assert answers(edge, proposal.proposal) == answers(NO_ID, NO_ID)
    assert [receipt.refusal for receipt in answers(edge, proposal.proposal)[3]] == ["not_found"] * 2


def fuzz(operation, mode, url, session, sign):
    """The statuses that came back."""
    statuses = set()

    @hypothesis.settings(
        max_examples=12,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(hypothesis.HealthCheck),
        phases=[hypothesis.Phase.generate],
    )
    @hypothesis.given(operation.as_strategy(generation_mode=mode))
    def run(case):
        answer = case.call(base_url=url, session=session, auth=sign)
        statuses.add(answer.status_code)
        case.validate_response(
            answer, checks=[not_a_server_error, status_code_conformance, response_schema_conformance]
        )

    run()
    return statuses


def test_schemathesis_finds_no_server_error(tmp_path, database, monkeypatch):
    monkeypatch.chdir(tmp_path)
    statuses = defaultdict(set)
    with closing(World(create(tmp_path / "network", database))) as world, requests.Session() as session:
        session.trust_env = False
        world.owe("1 A B 100\n2 B A 80")
        world.operator.run_round()
        raw = Raw(world)

        def sign(keys, request):
            body = request.body.encode() if isinstance(request.body, str) else request.body or b""
            request.headers["authorization"] = raw.header(keys, request.method, request.path_url, body)
            return request

        with closing(raw.http):
            schema = schemathesis.openapi.from_dict(raw.http.get("/openapi.json").json())
            schema.config.generation.update(with_security_parameters=False)
            for operation in (result.ok() for result in schema.get_all_operations()):
                name = f"{operation.method.upper()} {operation.path}"
                roles = sorted(ROUTES[name].allowed & {"member", "operator"})
                has_input = operation.body or operation.query or operation.path_parameters
                for mode, role in product(GenerationMode if has_input else [GenerationMode.POSITIVE], roles):
                    signer = partial(sign, world.keys[ROLES[role]])
                    statuses[name] |= fuzz(operation, mode, world.url, session, signer)

    assert set(statuses) == set(ROUTES)
    assert [name for name, seen in statuses.items() if seen & {401, 403}] == ["GET /metrics"]
