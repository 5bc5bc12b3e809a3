"""Decide what to do next for each alert, have threads do it, and take in what they found.

Answers, reports and calls of the webhook each have their own thread, so that none can hold up or
spoil another. A drill's answers and calls have theirs too, and never stand before a real alert.
"""

import logging
import queue
import threading
import time
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from typing import Any

from eigenburst.io.formats.alerts import alert_map
from eigenburst.io.formats.messages.bulletins import bulletin_map
from eigenburst.io.logs import Throttle, printable
from eigenburst.values import gps
from eigenburst.values.alerts import Alert
from eigenburst.values.bulletins import Bulletin
from eigenburst.values.errors import InputError, RunError

from . import answering, webhook
from .answering import Outcome
from .cases import ANSWER, REPORT, STEPS, WEBHOOK, Attempts, Case, digest
from .secrets import Hook
from .settings import AlertsSettings

POLL_S = 1.0
MAX_CALLS = 12
"""Tries of the webhook for one answer. The pauses double, and come to about an hour."""
_MAX_TEXT = 2000
_FINISH_S = 6.0
_Lane = tuple[str, bool]

log = logging.getLogger(__name__)


class Desk:
    """Only the work loop calls it. `begin` is told of a new or changed alert as it is taken up."""

    def __init__(
        self,
        settings: AlertsSettings,
        hook: Hook | None,
        publish: Callable[[Bulletin], None],
        begin: Callable[[Case], None],
    ) -> None:
        self.settings, self.hook = settings, hook
        self.done: Counter[str] = Counter()
        self.failed: Counter[str] = Counter()
        self.unread = 0
        """The daemons that the latest follow-up could not read."""
        self._publish, self._begin = publish, begin
        self._running: dict[_Lane, tuple[Case, float]] = {}
        self._finished: queue.Queue[tuple[_Lane, Callable[[], None]]] = queue.Queue()
        self._warnings, self._started_ns = Throttle(), gps.now_ns()

    @property
    def busy(self) -> set[str]:
        return {case.name for case, _ in self._running.values()}

    @property
    def longest_step_s(self) -> float:
        return max((time.monotonic() - at for _, at in self._running.copy().values()), default=0.0)

    def turn(self, cases: Collection[Case]) -> None:
        self._collect()
        # Real before drills, the unanswered first, then the longest due, and then the newest.
        for step in STEPS:
            ready = [each for each in cases if self._is_ready(each, step)][::-1]
            for case in sorted(ready, key=partial(_priority, step)):
                lane = step, case.standing.drill and step != REPORT
                if lane not in self._running:
                    self._start(lane, case)

    def finish(self) -> None:
        """Give the steps under way a moment. What is left is done again at the next start."""
        deadline = time.monotonic() + _FINISH_S
        while self._running and time.monotonic() < deadline:
            time.sleep(0.02)
            self._collect()

    def _collect(self) -> None:
        for _ in range(self._finished.qsize()):
            lane, conclude = self._finished.get()
            del self._running[lane]
            conclude()

    def _is_ready(self, case: Case, step: str) -> bool:
        attempts = case.attempts[step]
        if step == WEBHOOK and (not self._calls(case) or attempts.failures >= MAX_CALLS):
            return False
        return case.needs(step) and time.monotonic() >= attempts.due_at

    def _calls(self, case: Case) -> bool:
        return bool(self.hook) and not (case.standing.drill and self.settings.quiet_drills)

    def _start(self, lane: _Lane, case: Case) -> None:
        step, alert, bulletin, settings = lane[0], case.standing, case.bulletin, self.settings
        work: Callable[[], Any]
        succeeded: Callable[[Any], None]
        if step == ANSWER:
            if not case.is_answered:
                self._begin(case)
            # After the machine has restarted, the daemons too need time to come back.
            waited_ns = gps.now_ns() - max(case.received_ns, self._started_ns)
            is_last = waited_ns >= settings.wait * gps.NS
            known = case.passed if case.is_answered and not is_last else None
            work = partial(answering.answer, alert, settings, known)
            succeeded = partial(self._answered, case, alert, is_last)
        elif step == REPORT:
            assert bulletin and case.answer
            notes = [f"This is revision {bulletin.revision} of {case.name}."]
            notes += [] if bulletin.final else [answering.PROVISIONAL]
            parts = case.folder, case.answer, settings, tuple(case.notices), notes
            work = partial(answering.report, *parts, bulletin.revision)
            succeeded = partial(self._reported, case, bulletin.revision)
        else:
            assert bulletin and self.hook
            work = partial(webhook.post, self.hook, bulletin_map(bulletin))
            succeeded = partial(self._called, case, case.news)

        def run() -> None:
            try:
                self._finished.put((lane, partial(succeeded, work())))
            except Exception as error:  # No alert may end the service, or stop the next.
                self._finished.put((lane, partial(self._failed, case, step, _cause(error))))

        self._running[lane] = case, time.monotonic()
        threading.Thread(target=run, name=step, daemon=True).start()

    def _answered(self, case: Case, alert: Alert, is_last: bool, outcome: Outcome | None) -> None:
        if alert != case.standing:
            return  # A newer notice came meanwhile.
        case.attempts[ANSWER] = Attempts(time.monotonic() + POLL_S)
        if not outcome:
            return
        self.done[ANSWER] += 1
        case.answer, case.passed = outcome.answer, outcome.passed
        final = is_last or all(outcome.passed)
        bulletin = _bulletin(case, outcome.text + ("" if final else f" {answering.PROVISIONAL}"))
        bulletin = replace(bulletin, final=final)
        if answer := outcome.answer:
            self.unread = outcome.unread
            bulletin = replace(bulletin, p_value=answer.p_value, p_is_bound=answer.p_is_bound)
        case.answered = case.wanted
        self._issue(case, bulletin, digest([case.wanted, outcome.gist]), not outcome.answer)

    def _issue(self, case: Case, bulletin: Bulletin, news: str, is_whole: bool = False) -> None:
        """With `is_whole`, the bulletin is all that there is to report."""
        if bulletin != case.bulletin or news != case.news:
            bulletin = replace(bulletin, revision=bulletin.revision + 1)
            case.attempts[REPORT].due_at = 0.0
            if news != case.news:
                case.attempts[WEBHOOK] = Attempts()
            case.bulletin, case.news = bulletin, news
            self._publish(bulletin)
            level = logging.INFO if bulletin.drill else logging.WARNING
            log.log(level, "%s, revision %d: %s", case.name, bulletin.revision, bulletin.text)
        if is_whole:
            case.reported = bulletin.revision
        if not self._calls(case):
            case.called = news
        self._save(case)

    def _reported(self, case: Case, revision: int, _: object) -> None:
        self.done[REPORT] += 1
        case.reported, case.attempts[REPORT] = revision, Attempts()
        if case.is_reported and not case.needs(ANSWER):
            case.answer = None
        self._save(case)

    def _called(self, case: Case, news: str, _: object) -> None:
        self.done[WEBHOOK] += 1
        case.called, case.attempts[WEBHOOK] = news, Attempts()
        self._save(case)

    def _failed(self, case: Case, step: str, cause: str) -> None:
        self.failed[step] += 1
        case.attempts[step].fail(cause)
        gives_up = step == WEBHOOK and case.attempts[step].failures >= MAX_CALLS
        sequel = "giving up" if gives_up else "trying again"
        words = f"{case.name}: the {step} failed ({cause}); {sequel}"
        self._warnings.log(logging.ERROR, step, words)
        if step == ANSWER and not case.is_answered:
            # People must hear of the alert all the same.
            text = f"{answering.subject(case.standing)} The follow-up failed, and is being retried."
            self._issue(case, _bulletin(case, text), digest([case.wanted, "failed"]))

    def _save(self, case: Case) -> None:
        try:
            case.save()
        except OSError as error:
            words = f"{case.folder}: cannot be written ({error.strerror}); a restart will repeat it"
            self._warnings.warn("save", words)


def _priority(step: str, case: Case) -> tuple[bool, bool, float]:
    is_first = case.bulletin is None or not (case.is_answered or case.attempts[ANSWER].failures)
    return case.standing.drill, not is_first, case.attempts[step].due_at


def _bulletin(case: Case, text: str) -> Bulletin:
    """It has the number of the last revision, so that it equals that if nothing has changed."""
    alert, revision = case.standing, case.bulletin.revision if case.bulletin else 0
    marks = alert.drill, alert.retraction
    return Bulletin(case.name, revision, False, *marks, text[:_MAX_TEXT], alert_map(alert))


def _cause(error: Exception) -> str:
    known = isinstance(error, InputError | RunError)
    return printable(str(error) if known else f"{type(error).__name__}: {error}")[:300]
