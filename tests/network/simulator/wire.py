"""All that passes between members and the service. It shows the model each signature, and applies a lie."""

import json
from collections import defaultdict
from typing import NamedTuple

import httpx

from setoff.ledger.machine import transactions
from setoff.ledger.machine.wire import Consent, Leg, Proposal
from setoff.network.signing import account_counter, from_base64

#: The routes that tell the record's state.
STATE = ("POST /excerpts", "GET /record")


class Killed(BaseException):
    """No handler of the client's runs, as when its process ends."""


class Request(NamedTuple):
    method: str
    target: str
    content: bytes
    keys: object

    @property
    def route(self):
        return f"{self.method} /{self.target.split('?')[0].split('/')[2]}"

    @property
    def body(self):
        return json.loads(self.content)

    @property
    def is_signing(self):
        return self.method == "POST" and self.route not in STATE

    @property
    def question(self):
        """The same for two requests that ask the same."""
        if self.route == "POST /excerpts":
            return self.body["after"], frozenset(self.body["keys"])
        return self.target


class Answer(NamedTuple):
    status: int
    body: object


class Wire:
    """`lie` takes a request and returns its answer. The client dies when it has used up its `life`."""

    def __init__(self, adversary, model, reader):
        self.adversary, self.model, self._reader = adversary, model, reader
        self.lie, self.life = None, None
        #: By member and route: each true answer, with its question and the history then.
        self.answers = defaultdict(list)

    def tick(self):
        if self.life is not None:
            self.life -= 1
            if self.life < 0:
                raise Killed

    def send(self, method, target, content, keys):
        request = Request(method, target, content, keys)
        self.tick()
        ids = self._show_signatures(request) if request.is_signing else []
        status, body = self.lie(request) if self.lie else self.forward(request)
        self.tick()
        if status == 200:
            self.model.told_ended[self.model.acting.name].update(_ended(request, ids, body))
        return httpx.Response(status, json=body)

    def forward(self, request):
        response = self.adversary.ask(request)
        if request.is_signing:
            self.adversary.show_record()
        if request.route in STATE:
            self.model.acting.served = self.model.history
        if response.is_success:
            kept = request.question, response.content, self.model.history
            self.answers[self.model.acting.name, request.route].append(kept)
        return Answer(response.status_code, response.json())

    def proposals_in(self, request):
        texts = (one if isinstance(one, str) else one["proposal"] for one in request.body["proposals"])
        return [_proposal(text).id.hex() for text in texts]

    def _show_signatures(self, request):
        """Returns the proposal that each item is about, if any."""
        body, model = request.body, self.model
        model.views("signs")
        self.adversary.requests.append(request)
        match request.route:
            case "POST /proposals":
                return [self._show(_proposal(one["proposal"])) for one in body["proposals"]]
            case "POST /confirmations":
                return [self._show(self._confirmed(one)) for one in body["confirmations"]]
            case "POST /voids":
                return [self._show(_proposal(one), to_void=True) for one in body["proposals"]]
            case "POST /changes":
                self._show_change(transactions.decode(from_base64(body["transaction"]), self._reader.genesis))
            case "POST /instructions":
                for one in body["instructions"]:
                    if one["action"] == "account":
                        model.signs_account(account_counter(one), one["iban"])
                    elif one["action"] == "paid":
                        model.tally.says_paid(model.terms_of(one["edge"]), int(one["total_minor"]))
                    elif one["action"] == "dispute":
                        model.retracted[model.acting.name].add(one["proposal"])
                return [one.get("proposal") for one in body["instructions"]]
        return []

    def _confirmed(self, confirmation):
        consents = tuple(Consent.from_bytes(from_base64(text)) for text in confirmation["consents"])
        proposed = self.adversary.proposals[confirmation["proposal"]]
        return Proposal((Leg(proposed.legs[0].body, consents),), proposed.replaces)

    def _show(self, proposal, to_void=False):
        (leg,), id_, kept = proposal.legs, proposal.id.hex(), self.adversary.proposals
        self._reader.consents.update(leg.consents)
        kept[id_] = kept.get(id_, proposal).merged(proposal)
        self.model.signs(
            id_, self._reader.terms(leg.body), leg.body.deadline, to_void, bool(proposal.replaces)
        )
        return id_

    def _show_change(self, change):
        self._reader.consents.update(change.consents)
        if isinstance(change, transactions.Pay):
            self.model.signs_change("payment", change.flow.edge.hex(), self._reader.amount_minor(change.flow))
        else:
            self.model.signs_change("cancellation", change.edge.hex())


def _proposal(text):
    return Proposal.from_bytes(from_base64(text))


def _ended(request, ids, body):
    """The proposals that this answer says have come to nothing."""
    if request.route in ("POST /proposals", "POST /confirmations"):
        return [id_ for id_, one in zip(ids, body, strict=False) if one["refusal"] or one["subject"] != id_]
    if request.route == "POST /instructions":
        return [id_ for id_, one in zip(ids, body, strict=False) if id_ and not one["refusal"]]
    return [one["proposal"] for one in body["items"]] if "box=ended" in request.target else []
