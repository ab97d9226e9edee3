"""Which recorded edge a user means. An invoice's corrections and refunds have its number too."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

import typer

from setoff.cli.network.output import find, in_words, money

if TYPE_CHECKING:
    from setoff.network.client.figures import Figures
    from setoff.network.client.member import Member
    from setoff.network.messages import Edge

One = Annotated[str, typer.Argument(metavar="INVOICE", help="An invoice number, or an edge's id.")]
Preference = Callable[["Figures"], object]

_WHERE_ELSE = "`setoff member edges --all` lists them. What is still in `inbox` or `sent` is not one yet."


def is_open(invoice: "Figures") -> bool:
    return invoice.edge.status == "open"


def is_open_either_way(invoice: "Figures") -> bool:
    """A payment of an invoice must not pass for one of its refund, so the user has to say which it is."""
    return is_open(invoice) or any(
        (one.id, one.status) == (invoice.edge.id, "open") for one in invoice.refunds
    )


def is_no_refund(invoice: "Figures") -> bool:
    from setoff.network.corrections import REFUND

    return invoice.edge.type != REFUND


def stands(invoice: "Figures") -> bool:
    return invoice.edge.status != "cancelled"


def named(member: "Member", which: str, *preferences: Preference) -> "Edge":
    """From the book, so that it needs no operator. A number names an invoice's latest edge. Of several
    invoices, each preference in turn keeps those that meet it, if any does.
    """
    from setoff.network.client.edges import recorded
    from setoff.network.client.figures import figures_of

    among = recorded(member._signer, from_record=False)
    by_edge = figures_of(member._signer, [edge for edge in among if which and edge.id == which])
    meant = [invoice for id_, invoice in by_edge.items() if invoice.edge.edge == id_]
    for prefers in preferences:
        meant = list(filter(prefers, meant)) or meant
    among = [edge for edge in among if edge.edge not in by_edge] + [invoice.edge for invoice in meant]
    return find([which], among, lambda edge: (edge.edge, [edge.id]), "your edges", _describe, _WHERE_ELSE)[0]


def _describe(edge: "Edge") -> str:
    return in_words(edge) + (f", {money(edge.outstanding)} left" if edge.kind == "obligation" else "")
