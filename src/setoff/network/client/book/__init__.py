"""The member's book: all that it has signed and seen, so that it takes nothing on the operator's word.

| Part | Job |
|---|---|
| `file` | Where the book lies, its tables, and its lock |
| `recorded`, `intents` | What it holds of the record, and of what the member has signed |
| `taking` | Checks an excerpt of the record and enters it |
| `proving`, `scanning` | The two ways to catch up: by Merkle proofs, and by reading the log |
| `losses` | What a rollback took |
| `keeper` | Chooses among them, and hands out the book once it is up to date |
"""
