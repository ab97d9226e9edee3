"""Which scenarios to run on a settled round, checked against the parties and media that it has."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import polars as pl

from setoff.analysis.stress.shock import Shock
from setoff.model.errors import InputError
from setoff.model.settlement import Settlement

MAX_RUNS = 100_000
MAX_TOP = 1_000
MAX_JOBS = 1_024

_USUAL_DISPUTE = Fraction(1, 10)
#: CCPs size their funds for the default of their two largest members.
_USUAL_LARGEST = 2
_USUAL_MEDIA = 5


@dataclass(frozen=True)
class Plan:
    """Each share in `disputes`, each kind of default and each of the `media` is a scenario, unless they are
    to come `together`. With none of them, the usual scenarios are run.
    """

    disputes: Sequence[Fraction] = ()
    defaulters: Sequence[str] = ()
    largest: int = 0
    random_defaults: int = 0
    media: Sequence[str] = ()
    together: bool = False
    runs: int = 100
    seed: int = 0
    top: int = 10
    jobs: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        for flag, value, least, most in (
            ("--runs", self.runs, 1, MAX_RUNS),
            ("--seed", self.seed, 0, 2**32 - 1),
            ("--top", self.top, 0, MAX_TOP),
            ("--jobs", 1 if self.jobs is None else self.jobs, 1, MAX_JOBS),
            ("--default-largest", self.largest, 0, MAX_TOP),
            ("--default-random", self.random_defaults, 0, 10**9),
        ):
            if not least <= value <= most:
                raise InputError(f"{flag} must be from {least} to {most:,}, not {value}.")
        if self.together and len(self.disputes) > 1:
            raise InputError("--together makes one scenario, so it takes one --dispute.")


def scenarios(settlement: Settlement, plan: Plan) -> list[tuple[str, Shock]]:
    """Each scenario's name and shock."""
    rows, lines = settlement.rows, settlement.lines
    _check_known(plan.defaulters, settlement.obligations.parties, "party")
    _check_known(plan.media, lines["medium"].unique().sort(), "medium")
    disputes, largest, media = plan.disputes, plan.largest, plan.media
    if not (disputes or plan.defaulters or largest or plan.random_defaults or media):
        disputes = [_USUAL_DISPUTE] * rows["venue"].has_nulls()
        largest = min(_USUAL_LARGEST, rows["debtor"].n_unique())
        used = lines.group_by("medium").agg(pl.sum("flow_minor")).filter(pl.col("flow_minor") > 0)
        media = (
            used.sort("flow_minor", "medium", descending=[True, False])["medium"].head(_USUAL_MEDIA).to_list()
        )
    if max(largest, plan.random_defaults) > (debtors := rows["debtor"].n_unique()):
        raise InputError(f"Only {debtors:,} parties owe anything, so no more than that can default.")

    found = [
        (f"{float(share * 100):g}% of trade credit is disputed", Shock(disputed=share)) for share in disputes
    ]
    if named := tuple(dict.fromkeys(plan.defaulters)):
        found.append((f"Default of {_listed(named)}", Shock(defaulters=named)))
    if leaders := _largest_debtors(rows, largest):
        which = "debtor" if len(leaders) == 1 else f"{len(leaders)} debtors"
        found.append((f"Default of the largest {which} ({_listed(leaders)})", Shock(defaulters=leaders)))
    if count := plan.random_defaults:
        name = f"Default of {count:,} debtor{'s' * (count > 1)} at random"
        found.append((name, Shock(random_defaults=count)))
    found += [(f"Withdrawal of {medium}", Shock(media=(medium,))) for medium in dict.fromkeys(media)]
    if plan.together and len(found) > 1:
        shock = Shock(max(disputes, default=Fraction(0)), (*named, *leaders), count, tuple(media))
        return [("; ".join(name for name, _ in found), shock)]
    return found


def _largest_debtors(rows: pl.DataFrame, count: int) -> tuple[str, ...]:
    """By their shares of each unit's debt, added up. A CCP that stands as a party is passed over."""
    debts = rows.group_by("unit", "debtor").agg(pl.sum("value_minor"))
    share = pl.col("value_minor").cast(pl.Float64) / pl.sum("value_minor").over("unit").cast(pl.Float64)
    # Whole numbers add up to the same in any order.
    debts = debts.with_columns(share=(share.fill_nan(0) * 2**52).cast(pl.Int128))
    debts = debts.filter(~pl.col("debtor").is_in(rows["venue"].drop_nulls().unique().implode()))
    ranked = debts.group_by("debtor").agg(pl.sum("share")).sort("share", "debtor", descending=[True, False])
    return tuple(ranked["debtor"].head(count))


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3:,} more" if len(names) > 3 else "")


def _check_known(names: Sequence[str], known: pl.Series, noun: str) -> None:
    for name in names:
        if name not in known:
            from rapidfuzz import process, utils

            near = process.extractOne(name, known.to_list(), processor=utils.default_process, score_cutoff=70)
            advice = "Media come from --liquidity and --fund." if noun == "medium" else "Check the spelling."
            raise InputError(f'There is no {noun} "{name}". ' + (f'Is it "{near[0]}"?' if near else advice))
