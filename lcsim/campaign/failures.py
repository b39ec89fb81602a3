"""How a run can end early although its input was good."""

import signal


class RunError(RuntimeError):
    """The run cannot go on. What it saved is intact, and the message says what to do before resuming."""


class HeadLost(RunError):
    """The cluster's head does not answer, so nothing more can be asked of Ray."""


class Interrupted(KeyboardInterrupt):
    """A signal stopped the run, after the finished trials were saved."""

    def __init__(self, number: int) -> None:
        super().__init__(signal.Signals(number).name)
        self.exit_code = 128 + number


def reason_of(error: OSError) -> str:
    """The system's words, without pyarrow's paths and numbers where it gives both."""
    return (error.strerror or str(error)).rpartition("] ")[2].rstrip(".")
