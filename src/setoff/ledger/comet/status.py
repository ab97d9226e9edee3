"""Where each validator stands, for a person to compare. Unlike a host, this waits for every one."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import combinations

from setoff.ledger.comet import queries
from setoff.ledger.comet.rpc import Answer, Panel, Unavailable


def survey(urls: Sequence[str]) -> tuple[dict[str, Answer], list[str]]:
    """The state of each that answers, by its address, and why the others do not."""
    states, silent = {}, []
    with closing(Panel(urls)) as panel, ThreadPoolExecutor(len(urls)) as pool:
        asked = {one.url: pool.submit(one.query, queries.STATE) for one in panel.validators}
        for url, future in asked.items():
            try:
                states[url] = future.result()
            except Unavailable as error:
                silent.append(str(error))
    return states, silent


def contradictions(states: Mapping[str, Answer]) -> Iterator[str]:
    for (url, one), (other_url, other) in combinations(states.items(), 2):
        if one.network != other.network:
            yield f"{url} and {other_url} serve different networks."
        elif one.value != other.value and (one.position == other.position or one.height == other.height):
            yield f"{url} and {other_url} have different states at the same point of the record."
