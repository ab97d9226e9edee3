"""Ways to answer a member falsely. Each lasts for one call, and passes on what it is not about.

No choice here may rest on an id or on the order of ids, which differ from run to run.
"""

import json
from decimal import Decimal

import httpx

from setoff.ledger.machine.transactions import Void
from setoff.network.messages import Receipt, SignedNotice
from setoff.network.signing import notice_statement, to_base64
from tests.network.simulator.model import BANK, DAY
from tests.network.simulator.wire import STATE, Answer

_LISTS = ("GET /proposals", "GET /edges", "GET /accounts")


class Liar:
    def __init__(self, wire, random):
        self._wire, self._random, self._model = wire, random, wire.model
        self._frozen_at, self._has_spoilt = None, False

    def loses_answers(self, request):
        answer = self._wire.forward(request)
        if self._random.random() < (0.7 if request.is_signing else 0.1):
            raise httpx.ReadError("lost")
        return answer

    def withholds(self, request):
        if not request.is_signing or self._random.random() < 0.2:
            return self._wire.forward(request)
        return Answer(200, self._acknowledgement(request))

    def refuses(self, request):
        """It keeps the signature, and may even act on it."""
        if not request.is_signing:
            return self._wire.forward(request)
        if self._random.random() < 0.6:
            self._wire.forward(request)
        refusal = {"refusal": "not_found", "message": "No."}
        receipts = self._acknowledgement(request)
        if request.route in ("POST /proposals", "POST /confirmations", "POST /instructions"):
            return Answer(200, [receipt | refusal for receipt in receipts])
        return Answer(404, refusal)

    def replays(self, request):
        """Any old answer on the same route."""
        earlier = self._wire.answers[self._model.acting.name, request.route]
        if not earlier or self._random.random() < 0.5:
            return self._wire.forward(request)
        if request.route == "GET /notices" or request.route == "GET /rounds":
            earlier = [one for one in earlier if one[0].count("/") == request.target.count("/")]
        return self._old(request, self._random.choice(earlier)) if earlier else self._wire.forward(request)

    def freezes(self, request):
        """The record seems to stand still."""
        if request.route == "GET /record":
            status, body = self._wire.forward(request)
            self._frozen_at = self._frozen_at or next((one["position"] for one in body["entries"]), 0)
            self._model.acting.stale.append(self._model.history.at(self._frozen_at))
            self._model.acting.state_is_true = False
            return Answer(
                status, {"entries": [e for e in body["entries"] if e["position"] <= self._frozen_at]}
            )
        earlier = self._wire.answers[self._model.acting.name, request.route]
        same = [one for one in earlier if one[0] == request.question and not request.is_signing]
        return self._old(request, same[-1]) if same else self._wire.forward(request)

    def serves_old_accounts(self, request):
        earlier = self._wire.answers[self._model.acting.name, request.route]
        if request.route != "GET /accounts" or not earlier:
            return self._wire.forward(request)
        return self._old(request, self._random.choice(earlier))

    def swaps_accounts(self, request):
        status, body = self._wire.forward(request)
        if request.route == "GET /accounts":
            for one in body["items"]:
                one["statement"]["iban"] = "GB82WEST12345698765432"
        return Answer(status, body)

    def omits_items(self, request):
        status, body = self._wire.forward(request)
        if request.route in _LISTS:
            body["items"] = [one for one in _named(body["items"]) if self._random.random() < 0.4]
        return Answer(status, body)

    def falsifies_amounts(self, request):
        status, body = self._wire.forward(request)
        if request.route in ("GET /proposals", "GET /edges"):
            key = self._random.choice(["amount", "amount", "outstanding"])
            factor = self._random.choice([Decimal("0.1"), 10 if key == "outstanding" else Decimal("0.5")])
            for terms in (terms for one in body["items"] for terms in one.get("legs", [one]) if key in terms):
                terms[key] = str(max(1, round(Decimal(terms[key]) * factor)))
        return Answer(status, body)

    def falsifies_authors(self, request):
        status, body = self._wire.forward(request)
        if request.route == "GET /proposals":
            for one in body["items"]:
                one["proposed_by"] = BANK
        return Answer(status, body)

    def falsifies_unit(self, request):
        status, body = self._wire.forward(request)
        return Answer(status, body | {"unit": "BOND"} if request.route == "GET /network" else body)

    def falsifies_height(self, request):
        status, body = self._wire.forward(request)
        if request.route == "GET /network":
            body["height"] += self._random.choice([-9 * DAY, 6 * DAY, 90 * DAY, 900 * DAY, 10**12])
        return Answer(status, body)

    def falsifies_notices(self, request):
        status, body = self._wire.forward(request)
        if request.route == "GET /notices" and body.get("entries"):
            entry = self._random.choice(sorted(body["entries"], key=_label))
            if self._random.random() < 0.3:
                body["entries"].remove(entry)
            else:
                entry["set_off"] = "0.00" if Decimal(entry["set_off"]) else entry["before"]
            statement = notice_statement(SignedNotice.model_validate(body))
            body["signature"] = self._wire.adversary.office.keys.sign(statement).hex()
        return Answer(status, body)

    def omits_excerpts(self, request):
        status, body = self._wire.forward(request)
        if request.route == "POST /excerpts" and status == 200 and body["excerpts"]:
            self._model.acting.state_is_true = False
            position = self._random.choice(body["excerpts"])["position"]
            body["excerpts"] = [one for one in body["excerpts"] if one["position"] != position]
        return Answer(status, body)

    def falsifies_excerpts(self, request):
        """One is sent twice or in another's place, or the proofs are missing or of nothing."""
        status, body = self._wire.forward(request)
        if request.route != "POST /excerpts" or status != 200 or self._random.random() < 0.4:
            return Answer(status, body)
        self._model.acting.state_is_true = False
        way, excerpts = self._random.randrange(4), body["excerpts"]
        if way == 0 and excerpts:
            excerpts.append(self._random.choice(excerpts) | {"position": body["through"]})
        elif way == 1 and excerpts:
            self._random.choice(excerpts)["transaction"] = self._random.choice(excerpts)["transaction"]
        else:
            body["proofs"] = [one | {"value": None} for one in body["proofs"]] if way == 2 else []
        return Answer(status, body)

    def doctors_the_log(self, request):
        """Bad proofs send the member to the log. That has a void, or the first join, in another's place."""
        status, body = self._wire.forward(request)
        if request.route == "POST /excerpts" and status == 200 and not self._has_spoilt:
            self._has_spoilt, body["proofs"] = True, []
        elif request.route == "GET /record" and len(body["entries"]) > 1:
            adversary, signed = self._wire.adversary, self._model.signed[self._model.acting.name]
            swapped = adversary.office.host.read(0)[0].transaction
            if signed and self._model.history.format >= 2 and self._random.random() < 0.5:
                swapped = adversary.signed(Void(tuple(map(bytes.fromhex, signed))))
            self._random.choice(body["entries"][1:])["transaction"] = to_base64(swapped)
            self._mislead()
        return Answer(status, body)

    def _old(self, request, kept):
        _, content, history = kept
        if request.route in STATE:
            self._model.acting.stale.append(history)
            self._model.acting.state_is_true = False
        if request.route == "GET /record" and not self._model.history.extends(history):
            self._mislead()
        return Answer(200, json.loads(content))

    def _mislead(self):
        acting = self._model.acting
        acting.state_is_true = False
        if self._model.seen[acting.name].format < 2:
            self._model.misled.add(acting.name)

    def _acknowledgement(self, request):
        body = request.body
        match request.route:
            case "POST /proposals":
                ids = self._wire.proposals_in(request)
                return [_receipt(o["intent"], id_) for o, id_ in zip(body["proposals"], ids, strict=True)]
            case "POST /confirmations":
                return [_receipt(one["intent"], one["proposal"]) for one in body["confirmations"]]
            case "POST /instructions":
                return [_receipt(one["intent"]) for one in body["instructions"]]
            case "POST /voids":
                return self._wire.proposals_in(request)
        return body["counter"] if request.route == "POST /accounts" else _receipt("taken")


#: Each public method is one.
LIES = [name for name in vars(Liar) if not name.startswith("_")]


def _receipt(intent, subject=""):
    return Receipt(intent=intent, subject=subject).model_dump()


def _named(items):
    """Without balances, which a round creates in the order of ids."""
    return [one for one in items if one.get("kind") != "balance"]


def _label(entry):
    return [entry[key] for key in ("id", "kind", "debtor", "creditor", "amount", "before", "set_off")]
