"""Every failure that fclocate explains, with the exit status of the command line."""


class FclocateError(Exception):
    """Root of fclocate's errors. The message is written for the user."""

    exit_status = 1


class InputError(FclocateError):
    """A file, a name or an option is wrong. Any `remedy` follows the `cause` in the message."""

    exit_status = 2

    def __init__(self, cause: object = "", remedy: str = "") -> None:
        super().__init__(f"{cause} {remedy}" if remedy else cause)
        self.cause = cause


class InfeasibleError(FclocateError):
    """No plan serves every store."""

    exit_status = 3


class UnavailableError(FclocateError):
    """The database or the solver cannot do the work."""

    exit_status = 4


class NoPlanYetError(InfeasibleError):
    """The time ran out before any plan was found, so there may still be one."""


class TooLargeError(InputError):
    """A model is past the size that its method can solve."""


NO_PLAN_YET = (
    "No plan that keeps the rules was found in the time allowed, and none was ruled out. "
    "Raise --time-limit, or ease the rules."
)
