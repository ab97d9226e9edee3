"""The whole public surface of whichever `setoff` is imported.

`python -m tests.releases.surface [NAME...]` prints it, with the dotted names that examples import.
"""

import sys

from tests.releases import commands, library, routes
from tests.releases.outline import to_text


def surface(imported):
    return (
        library.public_names()
        | library.internal_names(imported)
        | commands.command_line()
        | routes.service(routes.openapi())
        | routes.refusal_names()
        | routes.validator_queries()
        | routes.portal()
    )


if __name__ == "__main__":
    sys.stdout.buffer.write(to_text(surface(sys.argv[1:])).encode())
