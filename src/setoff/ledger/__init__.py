"""The confidential record: settlements that anyone can check and only their parties can read.

| To | Use |
|---|---|
| describe a network | `genesis.Genesis` |
| run the state machine | `record.Record`; it refuses with `refusals.Refused` |
| submit and read | `host.Host`, such as `local.LocalHost`, which keeps its log in a `store.Store` |
| act as a member | `party.apply_to_join`, `party.Party`, `terms.EdgeTerms` |
| act as the operator | `operator.Operator`, and `rounds.solve` under `instructions.Instructions` |
| read with a key | `view.View`, and `supervision.check_round` for the supervisor |
| export and audit | `export.write_export`, `export.audit`, `export.restore` |

A transaction is `bytes`. `tests/ledger/test_flow.py` goes through a network's whole life.
"""
