"""Which server to use."""

import os
import re
from urllib.parse import quote, urlencode

import psycopg
from psycopg.conninfo import conninfo_to_dict

from fclocate.errors import InputError

# Settings that belong to the server and the way to it. A client's certificate is one user's own.
_OF_THE_WAY = "sslmode", "sslrootcert", "sslnegotiation", "channel_binding", "gssencmode"


def given_url(database: str | None) -> str | None:
    """The user's own server, in a form that libpq takes, or None for the private one."""
    url = database or os.environ.get("FCLOCATE_DATABASE_URL")
    if not url:
        return None
    url = re.sub(r"^postgres(ql)?\+\w+://", "postgresql://", url.strip())
    try:
        parts = conninfo_to_dict(url)
    except (psycopg.Error, UnicodeError):
        parts = {}
    # A raw @ or / in a password puts a piece of it in these parts, which errors would then quote.
    if not parts or any("@" in str(parts.get(key, "")) for key in ("host", "port", "dbname")):
        raise InputError(
            "The database URL is not of the form postgresql://USER:PASSWORD@HOST:PORT/DATABASE. "
            "In a password, write @ as %40, / as %2F and % as %25."
        )
    return url


def describe(url: str) -> str:
    """The server's address without its password."""
    parts = conninfo_to_dict(url)
    place = f"{parts.get('host', 'localhost')}:{parts.get('port', 5432)}"
    return f"{place}/{parts['dbname']}" if "dbname" in parts else place


def settings_for(connected: psycopg.ConnectionInfo, user: str) -> dict[str, object]:
    """The parts of `url_for`, without a password."""
    return dict(conninfo_to_dict(url_for(connected, user, "")))


def url_for(connected: psycopg.ConnectionInfo, user: str, password: str) -> str:
    """The same database, reached in the same way, as another user."""
    host = connected.host
    host = f"[{host}]" if ":" in host else quote(host, safe="")
    login = f"{quote(user, safe='')}:{password}"
    place = f"{host}:{connected.port}/{quote(connected.dbname, safe='')}"
    used = connected.get_parameters()
    kept = {name: used[name] for name in _OF_THE_WAY if name in used}
    if endpoint := re.search(r"endpoint=\S+", used.get("options", "")):  # by which Neon routes
        kept["options"] = endpoint[0]
    return f"postgresql://{login}@{place}{'?' * bool(kept)}{urlencode(kept, quote_via=quote)}"
