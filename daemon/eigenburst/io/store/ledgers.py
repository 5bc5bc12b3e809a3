"""Each search of a channel has its own *ledger* in the journal: its triggers and its time.

The column `channel` of every table names a ledger. The bounce search's has the name of the channel
itself, so a journal from before there were other searches is all that search's.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from eigenburst.values.reports import ALWAYS, Event, Trigger
from eigenburst.values.searches import BOUNCE
from eigenburst.values.segments import Reason, Segment, Span, analysed, merge, subtract

PRUNED = "pruned"
"""In an export, the reason for time that was analysed but has lost its weak triggers."""
_SEPARATOR = "\t"
"""No channel's name holds one."""


def ledger(channel: str, search: str) -> str:
    return channel if search == BOUNCE else channel + _SEPARATOR + search


def channel_and_search(name: str) -> tuple[str, str]:
    channel, _, search = name.partition(_SEPARATOR)
    return channel, search or BOUNCE


def search_of(candidate: Trigger | Event) -> str:
    """Events are kept as the bounce search's triggers are, whatever they were made of."""
    return candidate.search if isinstance(candidate, Trigger) else BOUNCE


def joint_account(accounts: Iterable[list[Span]]) -> list[Span]:
    """One account from those of the searches, which differ only where one was off or pruned."""
    accounts = list(accounts)
    if len(accounts) == 1:
        return accounts[0]
    by_reason = defaultdict[str, list[Segment]](list)
    for span in (span for account in accounts for span in account):
        by_reason[span.reason].append(span.segment)
    precedence: dict[str, int] = {PRUNED: -2, Reason.ANALYSED: -1, Reason.DOWNTIME: 1}
    spans: list[Span] = []
    for reason in sorted(by_reason, key=lambda reason: precedence.get(reason, 0)):
        taken = [span.segment for span in spans]
        spans += [Span(*segment, reason) for segment in subtract(by_reason[reason], taken)]
    return sorted(spans, key=lambda span: span.end_ns)


def switched_on(accounts: Mapping[str, list[Span]]) -> Mapping[str, Sequence[Segment]]:
    """When each search was on. That leaves out time which only a run without it has analysed."""
    if accounts.keys() <= {BOUNCE}:
        return {BOUNCE: ALWAYS}
    by_any = analysed(span for account in accounts.values() for span in account)
    return {
        search: subtract(
            merge(span.segment for span in account if span.reason != Reason.DOWNTIME),
            subtract(by_any, analysed(account)),
        )
        for search, account in accounts.items()
    }
