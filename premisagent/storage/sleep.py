"""Wait without asking any clock what time it is."""

import select


def sleep(seconds: float) -> None:
    """`time.sleep` waits for a moment on a clock, and fails where libfaketime shifts that."""
    select.select([], [], [], seconds)
