"""The network's policy as a form. Rules that the form has no field for stay as they are."""

from typing import Any

from starlette.responses import Response

from setoff.network.client.officers import Operator
from setoff.portal import fields
from setoff.portal.seats import Outcome
from setoff.portal.visit import Pages, Visit

pages = Pages[Operator](["operator"])

_LIMITS = {
    "minimum": "Leave out invoices below",
    "party_limit": "Settle for one firm at most",
    "pair_limit": "Settle between two firms at most",
}
_OTHERS = {
    "due_by": "a fixed last due date",
    "suspended": "firms left out by name",
    "party_limits": "limits for named firms",
    "pair_limits": "limits for named pairs",
}


@pages.get("/rules")
def rules(visit: Visit[Operator]) -> Response:
    policy = visit.actor.policy()
    values = {
        "when": "continuous" if policy.continuous else "schedule" if policy.schedule else "manual",
        "schedule": policy.schedule,
        "preview_minutes": policy.preview_minutes or None,
        "due_within_days": policy.due_within_days,
        "fresh_days": policy.fresh_days,
        "objective": policy.objective,
        "admit_all": policy.admit_all,
    }
    for rule in _LIMITS:
        values |= {
            f"{rule} {code}": fields.typed(amount) for code, amount in policy.rules.get(rule, {}).items()
        }
    others = [words for rule, words in _OTHERS.items() if rule in policy.rules]
    return visit.page("oversight/rules.html", saved=values, limits=_LIMITS, others=others)


@pages.post("/rules")
def save(visit: Visit[Operator]) -> Response:
    def work() -> Outcome:
        when, limits = visit.field("when"), dict[str, Any]()
        for rule, label in _LIMITS.items():
            given = {code: visit.field(f"{rule} {code}") for code in visit.seat.network.currencies}
            limits[rule] = {
                code: f"{fields.amount(text, f'{label}:'):f}" for code, text in given.items() if text
            }
        schedule = (
            visit.needed("schedule", "the timetable") if when == "schedule" else visit.field("schedule")
        )
        minutes = fields.whole(visit.field("preview_minutes"), "The minutes before a round")
        visit.actor.set_policy(
            schedule=None if when == "manual" else schedule or None,
            continuous=when == "continuous",
            preview_minutes=minutes or 0 if when == "schedule" else 0,
            due_within_days=fields.whole(visit.field("due_within_days"), "The number of days"),
            fresh_days=fields.whole(visit.field("fresh_days"), "The number of days"),
            objective=visit.field("objective"),
            admit_all=bool(visit.field("admit_all")),
            rules=visit.actor.policy().rules | limits,
        )
        return Outcome("The rules are saved. They count from the next round.", "/rules")

    return visit.act("Saving the rules", "/rules", work)
