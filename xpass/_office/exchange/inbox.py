"""Going through the replies that the transport has, whatever goes wrong with one of them."""

import logging
from collections.abc import Callable, Iterator

from xpass._office.exchange.dispatch import error_name, error_text
from xpass._office.workstation.channel import Channel
from xpass._office.workstation.transport import Inbox, Transport
from xpass._report import Finding, Phrase, Report, XPassError, finding
from xpass._results.replies import Receipt
from xpass._waiting import HangsError

_log = logging.getLogger("xpass.transport")


def collect(
    channel: Channel,
    book: Callable[[str, bytes], Receipt],
    stays: Callable[[Receipt], bool],
) -> list[Receipt]:
    """Let ``book`` handle each waiting reply, and then tell the transport that it is done.

    A reply that cannot be read is offered again next time, and so is one for which ``stays`` is
    true. A failure of the transport itself gives a refused receipt with no file.
    """
    each, receipts = _each(channel, book, stays), list[Receipt]()
    if channel.inbox_is_local:
        return list(each)
    try:
        channel.calls.fetching.if_served(lambda: receipts.extend(each))
    except HangsError:
        failure = finding("transport.fetch-failed", reason=Phrase("transport.hangs"))
        return [*receipts, Receipt(file=None, result="refused", report=Report((failure,)))]
    return receipts


def _each(
    channel: Channel, book: Callable[[str, bytes], Receipt], stays: Callable[[Receipt], bool]
) -> Iterator[Receipt]:
    transport: Inbox | Transport = channel.inbox if channel.uses_folders else channel.vendor()
    for name, data in _fetch(transport):
        if isinstance(data, Exception):
            _log.warning("Replies could not be fetched or read: %s", error_name(data))
            yield Receipt(file=name, result="refused", report=Report(_failure(name, data)))
            continue
        receipt = book(str(name), data)
        yield receipt if stays(receipt) else _finish(transport, str(name), receipt)


def _fetch(transport: Inbox | Transport) -> Iterator[tuple[str | None, bytes | Exception]]:
    try:
        for name, data in transport.fetch():
            yield name, data if isinstance(data, bytes | OSError) else bytes(memoryview(data))
    except Exception as error:  # a vendor's transport may raise anything
        yield None, error


def _failure(name: str | None, error: Exception) -> tuple[Finding, ...]:
    if name is not None:
        return (finding("transport.unreadable", file=name, reason=_reason(error)),)
    if isinstance(error, XPassError):
        return error.report.findings
    folder = str(error.filename) if isinstance(error, OSError) and error.filename else None
    return (finding("transport.fetch-failed", file=folder, reason=_reason(error)),)


def _finish(transport: Inbox | Transport, name: str, receipt: Receipt) -> Receipt:
    try:
        transport.done(name, refused=receipt.result == "refused")
    except Exception as error:  # a vendor's transport may raise anything
        _log.warning("A reply could not be put away: %s", error_name(error))
        warning = finding("transport.not-put-away", file=name, reason=_reason(error))
        return receipt.replace(report=Report((*receipt.report, warning)))
    return receipt


def _reason(error: Exception) -> str | Phrase:
    system = error.strerror if isinstance(error, OSError) else None
    return system or error_text(error)
