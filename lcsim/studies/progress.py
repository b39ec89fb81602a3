"""Telling the user how a long fit is going."""

import logging
import time
from collections.abc import Callable

_QUIET_S = 3.0


def announcer(what: str) -> Callable[[str], None]:
    """It logs the words that it is given, once the work has taken a while."""
    last = time.monotonic()

    def announce(words: str) -> None:
        nonlocal last
        if time.monotonic() - last > _QUIET_S:
            last = time.monotonic()
            logging.getLogger("lcsim").info(f"{what}: {words}.")

    return announce
