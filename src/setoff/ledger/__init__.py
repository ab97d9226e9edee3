"""The confidential record: settlements that anyone can check and only their parties can read.

| To | Use |
|---|---|
| describe a network | `genesis.Genesis` |
| run the state machine | `machine.record.Record`; it refuses with `machine.refusals.Refused` |
| submit and read | `host.Host`, such as `local.LocalHost`, over a `kept.KeptRecord` |
| act as a member | `party.apply_to_join`, `party.Party`, `terms.EdgeTerms` |
| act as the operator | `operator.Operator`, and `rounds.solve` under `instructions.Instructions` |
| read with a key | `view.View`, and `supervision.check_round` for the supervisor |
| read some edges alone | `machine.excerpts.plan`, `events.Opener`, and `machine.tree` for proofs |
| export and audit | `export.write_export`, `export.audit`, `export.restore` |

A transaction is `bytes`. `tests/ledger/test_flow.py` goes through a network's whole life.
"""
