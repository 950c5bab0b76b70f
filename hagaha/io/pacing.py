"""How soon each host may be asked again, and which are not asked any more."""

import logging
import time
from dataclasses import dataclass

log = logging.getLogger("hagaha")

RATE_LIMIT_SECONDS: tuple[float, ...] = (5, 15, 45, 120, 300, 600)
"""The waits after successive 429s. They outlast a limit that is counted by the quarter hour."""

LONGEST_WAIT = 3600

_FIRST_INTERVAL = 2
_LONGEST_INTERVAL = 60
_RECOVERY = 0.99


@dataclass(slots=True)
class Host:
    """The interval between requests doubles at a rate limit, and shrinks slowly with success."""

    name: str
    failures: int = 0
    given_up: Exception | None = None
    _interval: float = 0
    _next_request: float = 0

    def seconds_to_wait(self) -> float:
        return max(self._next_request - time.monotonic(), 0)

    def answered(self) -> None:
        self.failures = 0
        self._interval *= _RECOVERY
        self._next_request = time.monotonic() + self._interval

    def slow_down(self, earlier: int, retry_after: float) -> bool:
        """Note a 429, after so many `earlier` ones for this request. False if waiting is no use."""
        if earlier == len(RATE_LIMIT_SECONDS) or retry_after > LONGEST_WAIT:
            return False
        if not earlier:
            self._interval = min(max(2 * self._interval, _FIRST_INTERVAL), _LONGEST_INTERVAL)
        wait = max(RATE_LIMIT_SECONDS[earlier], retry_after)
        self._next_request = time.monotonic() + wait
        log.info("%s limits its rate; going on more slowly in %d s", self.name, wait)
        return True
