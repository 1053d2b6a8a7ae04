"""Asks a routing server: its login, proxies, redirects, retries, and requests that are too long."""

import re
from typing import Any
from urllib.parse import unquote_to_bytes

import orjson
import requests
import urllib3
from requests.adapters import HTTPAdapter

from fclocate import progress
from fclocate.errors import InputError, UnavailableError

_LONGEST_WAIT_SECONDS = 120


class _WaitTooLongError(Exception):
    """The server asks for a longer wait, in seconds, than anyone would sit through."""


class _Retry(urllib3.Retry):
    """Obeys a Retry-After aloud, and only a short one."""

    def get_retry_after(self, response: urllib3.BaseHTTPResponse) -> float | None:
        try:
            seconds = super().get_retry_after(response)
        except urllib3.exceptions.InvalidHeader:
            return None
        if seconds and seconds > _LONGEST_WAIT_SECONDS:
            raise _WaitTooLongError(seconds)
        if seconds:
            progress.note(f"The routing server is busy, and asks to wait {seconds:.0f} s.")
        return seconds


RETRIES = _Retry(total=4, backoff_factor=0.5, status_forcelist=(429, 500, 502, 503, 504))
_RESUMES = "Answers so far are kept for a day, so the same command resumes."
_LONG_URL = 4000
_LOOPBACK = r"localhost|127\.[\d.]+|\[::1\]"


class TooBigError(Exception):
    """The server takes only smaller requests."""


class Server:
    """A routing server. Its `address` has no login in it, so it may be shown."""

    def __init__(self, url: str, timeout: float) -> None:
        # The login runs to the last @, so a password may hold any sign, escaped or not.
        parts = re.fullmatch(r"(?i)(https?://)(?:(.*)@)?([^@?#\s]+)", url.strip())
        try:
            host = parts and urllib3.util.parse_url(parts[1] + parts[3]).host
        except urllib3.exceptions.LocationParseError:
            host = None
        if not (parts and host):
            raise InputError("--osrm takes the server's URL, such as http://127.0.0.1:5000.")
        self.address = parts[1] + parts[3].rstrip("/")
        user, _, password = (parts[2] or "").partition(":")
        # Requests sends each character as one byte, so these are the bytes of the UTF-8.
        user, password = (unquote_to_bytes(part).decode("latin-1") for part in (user, password))
        self._login = (user, password) if parts[2] else None
        self._timeout = min(timeout, 10), timeout
        self._is_local = bool(re.fullmatch(_LOOPBACK, host))
        self._sessions = {
            "once": _session(urllib3.Retry(0, read=False, respect_retry_after_header=False)),
            "again": _session(RETRIES),
        }
        self._is_proxy_tried = False

    def get(self, path: str, short_path: str) -> Any:
        """The JSON answer. `short_path` is a like request, to tell too long from no answer."""
        if self._is_local and not self._is_proxy_tried:
            self._bypass_useless_proxy(short_path)
        response = self._try_once(path) if len(path) > _LONG_URL else None
        if len(path) > _LONG_URL and response is None and self._try_once(short_path) is not None:
            raise TooBigError  # OSRM closes the socket without a word
        if response is None or response.status_code in (RETRIES.status_forcelist or ()):
            response = self._insist(path)
        return accepted(self.address, path, response.status_code, parsed(response.content))

    def _bypass_useless_proxy(self, short_path: str) -> None:
        """A firm's proxy is often set for every host, though it cannot reach this machine's own."""
        self._is_proxy_tried = True
        proxies = requests.utils.get_environ_proxies(self.address)
        if requests.utils.select_proxy(self.address, proxies):
            response = self._try_once(short_path)
            if response is None or "code" not in parsed(response.content):
                progress.note(f"The proxy does not reach {self.address}, so it is asked directly.")
                for session in self._sessions.values():
                    session.trust_env = False

    def _try_once(self, path: str) -> requests.Response | None:
        try:
            return self._ask("once", path)
        except requests.RequestException:
            return None

    def _insist(self, path: str) -> requests.Response:
        try:
            return self._ask("again", path)
        except _WaitTooLongError as wait:
            raise UnavailableError(
                f"The OSRM server at {self.address} is busy, and asks to wait "
                f"{wait.args[0] / 60:,.0f} minutes. {_RESUMES}"
            ) from None
        except requests.RequestException as error:
            cause = error.args[0] if error.args else error
            raise UnavailableError(
                f"The OSRM server at {self.address} does not answer: "
                f"{getattr(cause, 'reason', None) or cause}. {_RESUMES}"
            ) from None

    def _ask(self, how: str, path: str) -> requests.Response:
        return self._sessions[how].get(self.address + path, auth=self._login, timeout=self._timeout)


def _session(retries: urllib3.Retry) -> requests.Session:
    session = requests.Session()
    session.headers["User-Agent"] = "fclocate"
    for scheme in ("http://", "https://"):
        session.mount(scheme, HTTPAdapter(max_retries=retries))
    return session


def parsed(body: bytes) -> dict[str, Any]:
    try:
        answer = orjson.loads(body)
    except ValueError:
        return {}
    return answer if isinstance(answer, dict) else {}


def accepted(address: str, path: str, status: int, answer: dict[str, Any]) -> dict[str, Any]:
    """The answer to that request, unless it is a refusal."""
    is_long = status in (413, 414, 431) or (status == 400 and not answer and len(path) > _LONG_URL)
    if is_long or answer.get("code") == "TooBig":
        raise TooBigError
    if answer.get("code") != "Ok":
        code = answer.get("code", f"HTTP {status}, not in OSRM's form")
        raise UnavailableError(f"{address} answered {code}. {answer.get('message', '')}")
    return answer
