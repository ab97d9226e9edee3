"""Honest members against an operator and host that lie, withhold, replay and roll back, all from one seed.

| Part | Job |
|---|---|
| `run` | The steps of one seed, and its trace |
| `firms` | What honest members mean and do, through `Member` alone |
| `bookkeepers` | The same, for invoices that are amended, said to be paid and refunded |
| `wire`, `lies` | What happens to a request and its answer on the way |
| `adversary` | What the operator does with its keys, its book, its host and its backups |
| `clear` | Signatures, the record and payment files, opened into plain values |
| `model`, `tally` | What must hold at every step, and the limits of that |
| `convergence` | What must hold once the operator is honest again |
"""
