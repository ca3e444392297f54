"""Says why a delivery failed, without giving away a secret.

Libraries put addresses, tokens and servers' replies in their errors and logs, in many encodings.
So none of their text is passed on: a fault is named from its type, and their logs are held back.
"""

import logging
import re
import smtplib
import socket
import ssl
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from http import HTTPStatus

_LIBRARIES = ("apprise", "httpx", "httpcore", "urllib3", "requests_oauthlib", "oauthlib")
_CAUSES: tuple[tuple[type[BaseException], str], ...] = (
    (smtplib.SMTPAuthenticationError, "the mail server refused the login"),
    (smtplib.SMTPRecipientsRefused, "the mail server refused the recipients"),
    (smtplib.SMTPSenderRefused, "the mail server refused the sender"),
    (smtplib.SMTPNotSupportedError, "the mail server doesn't offer that login or encryption"),
    (smtplib.SMTPResponseException, "the mail server refused the message"),
    (ssl.SSLCertVerificationError, "the server's certificate is not trusted"),
    (ssl.SSLError, "the TLS handshake failed"),
    (socket.gaierror, "the server's name could not be looked up"),
    (ConnectionRefusedError, "the connection was refused"),
    (ConnectionError, "the connection was dropped"),
    (TimeoutError, "the server didn't answer in time"),
)
_LOGGED_STATUS = re.compile(r"\berror=(\d{3})\b")
_LONGEST_CHAIN = 10

_clues: ContextVar[list[str] | None] = ContextVar("notification_clues", default=None)


class NotDelivered(Exception):
    """Its text is safe to store and show."""


def describe(error: BaseException) -> str:
    if isinstance(error, NotDelivered):
        return str(error)
    link: BaseException | None = error
    for _ in range(_LONGEST_CHAIN):
        for kind, cause in _CAUSES:
            if isinstance(link, kind):
                return cause
        link = link and (link.__cause__ or link.__context__)
    return f"sending failed ({type(error).__name__})"


def describe_status(status: int) -> str:
    phrase = next((each.phrase for each in HTTPStatus if each == status), "")
    return f"the server answered {status} {phrase}".strip()


@contextmanager
def hushed() -> Iterator[list[str]]:
    """Drop what the libraries log on this thread, and gather the causes of their warnings."""
    for name, logger in list(logging.root.manager.loggerDict.items()):
        if name.partition(".")[0] in _LIBRARIES and isinstance(logger, logging.Logger):
            logger.addFilter(_hold_back)
    clues: list[str] = []
    token = _clues.set(clues)
    try:
        yield clues
    finally:
        _clues.reset(token)


def _hold_back(record: logging.LogRecord) -> bool:
    if (clues := _clues.get()) is None:
        return True
    if record.levelno >= logging.WARNING:
        # Apprise swallows exceptions, but logs while it is handling them.
        if status := _LOGGED_STATUS.search(record.getMessage()):
            clues.append(describe_status(int(status[1])))
        elif error := sys.exception():
            clues.append(describe(error))
    return False
