"""Where each validator stands, for a person to compare. Unlike a host, this waits for every one."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import combinations

from setoff.ledger.comet import queries
from setoff.ledger.comet.rpc import Answer, Panel, Unavailable


def survey(urls: Sequence[str], path: str = queries.STATE) -> tuple[dict[str, Answer], list[str]]:
    """The answer of each that answers, by its address, and why the others do not."""
    states, silent = {}, []
    with closing(Panel(urls)) as panel, ThreadPoolExecutor(len(urls)) as pool:
        asked = {one.url: pool.submit(one.query, path) for one in panel.validators}
        for url, future in asked.items():
            try:
                states[url] = future.result()
            except Unavailable as error:
                silent.append(str(error))
    return states, silent


def descriptions(
    urls: Sequence[str], network: bytes | None = None
) -> tuple[dict[str, queries.Description], list[str]]:
    """What each says of itself, by its address, and why the others do not, or are not of this network."""
    answers, silent = survey(urls, queries.DESCRIPTION)
    causes = [
        f"{cause.partition(': ')[0]}: it runs an older release of setoff"
        if queries.UNKNOWN in cause
        else cause
        for cause in silent
    ]
    described = {}
    for url, answer in answers.items():
        try:
            if network not in (None, answer.network):
                raise ValueError("it serves another network")
            described[url] = queries.Description.from_bytes(answer.value)
        except ValueError as error:
            causes.append(f"{url}: {error}")
    return described, causes


def contradictions(states: Mapping[str, Answer]) -> Iterator[str]:
    for (url, one), (other_url, other) in combinations(states.items(), 2):
        if one.network != other.network:
            yield f"{url} and {other_url} serve different networks."
        elif one.value != other.value and (one.position == other.position or one.height == other.height):
            yield f"{url} and {other_url} have different states at the same point of the record."
