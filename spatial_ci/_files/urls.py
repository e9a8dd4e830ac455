"""Tell URLs from paths, and keep the credentials in them out of all that is shown or stored."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import unquote

# One letter would be a Windows drive. fsspec chains protocols with "::".
_SCHEME = re.compile(r"([a-z][\w+.-]+::)*[a-z][\w+.-]+://", re.IGNORECASE)
# A password may hold a slash, but digits before a slash are a port.
_USER = re.compile(r"(?<=://)(?:[^/@:?\[]*:(?!\d*/)[^@]*@)?(?:[^/?]*@)?")
_IN_TEXT = re.compile(r"[a-z][\w+.-]+://[^\s'\"]+", re.IGNORECASE)
_WEB = ("http://", "https://", "dap4://", "dods://")
_SHORTEST_SECRET = 6  # shorter values, such as the 1 of "v=1", also occur in ordinary words


class Url(str):
    """A URL whose text lacks the credentials, so that it is safe in any message."""

    in_full: str

    def __new__(cls, in_full: str) -> "Url":
        url = super().__new__(cls, without_credentials(in_full))
        url.in_full = in_full
        return url

    @property
    def name(self) -> str:
        """The last part of the path; in a chain, that of the innermost file."""
        links = [link for link in self.split("::") if "://" in link]
        return unquote(links[0].rstrip("/").rpartition("/")[2])

    @property
    def stem(self) -> str:
        return Path(self.name).stem

    @property
    def suffix(self) -> str:
        return Path(self.name).suffix


def is_url(given: Any) -> bool:
    return isinstance(given, str) and _SCHEME.match(given) is not None


def is_on_the_web(url: str) -> bool:
    """Whether a question mark starts a query. Elsewhere it is part of a pattern."""
    return url.lower().startswith(_WEB)


def without_credentials(url: str) -> str:
    """A URL without its user, password and query. Paths pass."""
    if not is_url(url):
        return url
    links = []
    for link in re.split(r"::(?=[\w+.-]+:[:/])", url):
        link = _USER.sub("", link)
        has_query = is_on_the_web(link) or "=" in link.partition("?")[2]
        links.append(re.split("[?#]", link)[0] if has_query else link)
    return "::".join(links)


def scrubbed(text: str, url: Url, options: Mapping[str, Any]) -> str:
    """Another library's message, without the credentials of a URL or its storage options."""
    text = text.replace(url.in_full, url)
    text = _IN_TEXT.sub(lambda found: without_credentials(found[0]), text)
    users = "".join(_USER.findall(url.in_full))
    in_url = re.split("[:@]", users) + re.findall("=([^&#]+)", url.in_full.partition("?")[2])
    secrets = {*in_url, *map(unquote, in_url), *_texts_in(options)}
    for secret in sorted(secrets, key=len, reverse=True):
        if len(secret) >= _SHORTEST_SECRET and secret not in url:
            text = text.replace(secret, "***")
    return text


def _texts_in(value: Any) -> Iterator[str]:
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, str):
        yield value
    elif isinstance(value, list | tuple):
        for one in value:
            yield from _texts_in(one)
