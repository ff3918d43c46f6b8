"""The one entry to every method."""

from pavedsl.reliability.approximation import approximate
from pavedsl.reliability.estimate import Estimate, Settings
from pavedsl.reliability.state import LimitState

METHODS = ("fosm", "pem", "form", "sorm")


def analyse(state: LimitState, method: str, settings: Settings) -> Estimate:
    return approximate(state, method)
