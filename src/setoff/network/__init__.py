"""The clearing network: the operator's service, and the client of members, operator and supervisor.

| Part | Job |
|---|---|
| `messages`, `signing`, `refusals` | What crosses the wire, how it is signed, and why it is refused |
| `folder` | A network's files |
| `book` | The operator's database: a readable copy of the record, and what is still waiting |
| `service` | Takes intents and runs rounds |
| `http` | The service's routes and guards |
| `client` | What `setoff.connect` returns |
"""
