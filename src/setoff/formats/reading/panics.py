"""Turn the failure of a library's Rust reader into a refusal of the file.

Rust prints a panic on the process's standard error before Python sees it. So that stream is held back during
the call, and passed on afterwards without the panic's lines.
"""

import os
import re
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from setoff.formats.reading.limits import refusal
from setoff.model.errors import InputError

_STDERR = 2
_HOLDING = threading.Lock()
#: The place, the message, the sides of an assertion, and a backtrace or the note on how to get one.
_PANIC = re.compile(
    rb"\n?thread '.*panicked at .*\n.*\n(?:(?: +\S|stack backtrace:|note: .*RUST_BACKTRACE).*\n)*"
)


@contextmanager
def refusing(name: str, cause: str, *errors: type[Exception]) -> Iterator[None]:
    """Refuse the file if the block panics or raises one of `errors`."""
    try:
        with _without_panic_text():
            yield
    except InputError:
        raise
    except BaseException as error:
        # Each library has a class of its own for a panic, which cannot always be imported.
        if isinstance(error, errors) or type(error).__name__ == "PanicException":
            raise refusal(name, cause) from None
        raise


@contextmanager
def _without_panic_text() -> Iterator[None]:
    with ExitStack() as stack:
        # One thread at a time may hold the stream, and only if there is a stream and room to hold it.
        # In a process that started without one, its number belongs to something else.
        if sys.__stderr__ is not None and _HOLDING.acquire(blocking=False):
            stack.callback(_HOLDING.release)
            with suppress(OSError):
                stack.enter_context(_held())
        yield


@contextmanager
def _held() -> Iterator[None]:
    with os.fdopen(os.dup(_STDERR), "wb") as real, tempfile.TemporaryFile() as held:
        os.dup2(held.fileno(), _STDERR)
        try:
            yield
        finally:
            os.dup2(real.fileno(), _STDERR)
            held.seek(0)
            real.write(_PANIC.sub(b"", held.read()))
