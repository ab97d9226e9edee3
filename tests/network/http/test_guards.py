import json
import logging
from contextlib import closing

import pytest

from setoff.network.http.access import BURST_S, Doorkeeper
from setoff.network.http.logs import JsonLines
from setoff.network.refusals import RefusedError
from setoff.network.requests import MAX_BATCH, MAX_REQUEST_BYTES
from setoff.network.signing import REQUEST_LIFE_S, Credentials
from setoff.privacy.keys import Keys
from tests.network.world import World, create, until


def refusal(answer):
    return answer.status_code, answer.json().get("refusal")


def test_a_request_cannot_be_replayed_even_after_a_restart(world, raw):
    header = raw.header(world.keys["operator"], "GET", "/v1/policy")

    assert raw.send("GET", "/v1/policy", header=header).status_code == 200
    assert refusal(raw.send("GET", "/v1/policy", header=header)) == (401, "replayed")
    world.stop()
    world.start()
    assert refusal(raw.send("GET", "/v1/policy", header=header)) == (401, "stale_request")
    assert world.operator.policy().objective == "discharge"


def test_a_signature_covers_the_whole_request(world, raw):
    keys, body = world.keys["operator"], b'{"continuous": false}'

    def header(**changed):
        return raw.header(keys, "PUT", "/v1/policy", body, **changed)

    answers = [
        raw.send("PUT", "/v1/policy", b'{"continuous": true}', header()),
        raw.send("PUT", "/v1/policy?x=1", body, header()),
        raw.send("POST", "/v1/policy", body, header()),
        raw.send("PUT", "/v1/policy", body, header(network=bytes(32))),
        raw.send("PUT", "/v1/policy", body, header(key=world.keys["supervisor"].public.signing.hex())),
        raw.send("PUT", "/v1/policy", body, "Bearer token"),
    ]

    assert {refusal(answer) for answer in answers} == {(401, "bad_signature")}
    assert refusal(raw.send("PUT", "/v1/policy", body, header(time="1"))) == (401, "stale_request")
    assert raw.send("PUT", "/v1/policy", body, header()).status_code == 200


def test_sizes_have_limits(world, raw):
    large = bytes(MAX_REQUEST_BYTES + 1)
    many = {"fingerprints": ["x"] * (MAX_BATCH + 1), "admit": True}

    assert refusal(raw.send("POST", "/v1/proposals", large)) == (413, "request_too_large")
    assert refusal(raw.send("POST", "/v1/proposals", iter([large]))) == (413, "request_too_large")
    assert refusal(raw.ask("operator", "POST", "/v1/admissions", many)) == (422, "invalid_request")
    assert refusal(raw.ask(None, "GET", "/v1/members?limit=1001")) == (422, "invalid_request")
    assert refusal(raw.ask(None, "GET", "/v1/nowhere")) == (404, "not_found")


def test_pages_cover_a_list_once(triangle, raw):
    triangle.owe("4 A B 1\n5 A C 1\n6 B A 1")

    def walk(who, target, key):
        found, after = [], ""
        while after is not None:
            page = raw.ask(who, "GET", f"{target}?limit=2{after}").json()
            found += [item[key] for item in page["items"]]
            after = page["next"] and f"&after={page['next']}"
        return sorted(found), page["total"]

    assert walk("A", "/v1/edges", "id") == (["1", "3", "4", "5", "6"], 5)
    assert walk(None, "/v1/members", "name") == (["A", "B", "C"], 3)


class Clock:
    now_s = 0.0

    def __call__(self):
        return self.now_s


@pytest.fixture
def door(tmp_path):
    with closing(World(create(tmp_path / "network", rate=2))) as world:
        clock = Clock()
        keeper = Doorkeeper(world.service.office, clock)

        def header(role, nonce, ahead_s=0):
            keys = world.keys[role]
            given = Credentials(
                keys.public.signing.hex(), keeper.session, str(int(keeper.now_s()) + ahead_s), f"{nonce:032x}"
            )
            return given._replace(
                signature=keys.sign(given.statement(world.folder.genesis.id, "GET", "/", b"")).hex()
            ).header()

        def knock(header, address="127.0.0.1"):
            try:
                return keeper.let_in(header, "GET", "/", b"", address).role
            except RefusedError as error:
                return error.reason

        yield clock, header, knock


def test_each_key_has_its_own_rate_which_others_cannot_use_up(door):
    clock, header, knock = door
    burst, first = 2 * BURST_S, header("operator", 0)

    assert [knock(first) for _ in range(burst + 2)] == [
        "operator",
        *["replayed"] * burst,
        "too_many_requests",
    ]
    assert [knock(header("operator", n)) for n in range(1, burst + 1)][-2:] == [
        "operator",
        "too_many_requests",
    ]
    assert (knock(header("supervisor", 0)), knock(None), knock(None, "127.0.0.2")) == (
        "supervisor",
        "too_many_requests",
        "anonymous",
    )
    clock.now_s += 1
    assert [knock(header("operator", n)) for n in (100, 101, 102)] == [
        "operator",
        "operator",
        "too_many_requests",
    ]


def test_a_nonce_is_remembered_for_as_long_as_its_time_is_good(door):
    clock, header, knock = door
    early = header("operator", 1, ahead_s=REQUEST_LIFE_S)
    seen = [knock(early)]

    for _ in range(5):
        clock.now_s += REQUEST_LIFE_S / 2 - 1
        seen.append(knock(early))

    assert seen == ["operator", *["replayed"] * 4, "stale_request"]


def test_metrics_need_their_token(triangle, raw):
    token = (triangle.folder.path / "metrics.token").read_text()

    text = raw.send("GET", "/metrics", header=f"Bearer {token}").text

    assert "setoff_edges 3.0" in text
    assert 'setoff_requests_total{method="POST",route="/v1/proposals",status="200"} 3.0' in text
    assert raw.send("GET", "/metrics", header="Bearer wrong").status_code == 401


def test_the_log_has_no_name_amount_or_key_even_when_things_fail(world, raw, caplog, monkeypatch):
    caplog.set_level(logging.INFO, "setoff")
    world.owe("INV-77 Alder Birch 98765.43\nINV-78 Birch Alder 98765.43")
    list(world["Alder"].edges(search="Birch"))

    def fail(*_):
        raise ValueError("Alder owes 98765.43")

    monkeypatch.setattr("setoff.network.service.rounds.solve", fail)
    with pytest.raises(RefusedError, match="round_failed"):
        world.operator.run_round()
    assert refusal(raw.ask("operator", "POST", "/v1/preview")) == (500, "server_error")

    lines = [JsonLines().format(record) for record in caplog.records if record.name.startswith("setoff")]
    assert {"request", "round_failed", "request_failed"} <= {json.loads(line)["event"] for line in lines}
    for secret in (
        "Alder",
        "Birch",
        "INV-",
        "98765",
        *(keys.public.signing.hex() for keys in world.keys.values()),
    ):
        assert secret not in "".join(lines)


def test_health_follows_the_records_host(world, raw, monkeypatch):
    def away():
        raise OSError("away")

    with monkeypatch.context() as patch:
        patch.setattr(world.service.office.host, "height", away)
        until(lambda: raw.http.get("/health").status_code == 503)
    until(lambda: raw.http.get("/health").status_code == 200)


def test_a_key_under_which_a_constant_signs_anything_is_refused(world, raw):
    identity = "01" + "00" * 31
    header = raw.header(world.keys["operator"], "GET", "/v1/me", key=identity).rpartition(".")[0]

    answer = raw.send("GET", "/v1/me", header=f"{header}.{identity}{'00' * 32}")

    assert refusal(answer) == (401, "bad_signature")


def test_proofs_have_limits(triangle, raw):
    triangle.keys["stranger"] = Keys.generate()

    def ask(who, count, key="Yw=="):
        return raw.ask(who, "POST", "/v1/excerpts", {"after": 0, "keys": [key] * count}).status_code

    assert [ask("A", 4000), ask("A", 4001), ask("stranger", 8), ask("stranger", 9)] == [200, 422, 200, 403]
    assert [ask("A", 1, key) for key in ("", "QA==", "fg==", "A" * 348)] == [200, 200, 200, 422]
