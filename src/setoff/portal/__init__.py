"""The portal: web pages that act with the keys they were given, as a thin layer over the network's client.

| Part | Job |
|---|---|
| `seats`, `opening` | For whom the portal acts, and the files that say so |
| `guard`, `app` | Who is let in, and the routes |
| `visit`, `tasks` | One request, and the work that outlasts it |
| `lists`, `fields`, `words` | Pages of a list, what people type, and what they read |
| `member`, `oversight`, `public` | The pages of each role |
| `demo` | A throwaway network of synthetic firms |
"""
