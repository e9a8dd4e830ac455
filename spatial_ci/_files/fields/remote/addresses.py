"""From a URL or a pattern to the files that it names, each with its fsspec file system."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from ...paths import with_plain_brackets
from ...urls import Url, is_on_the_web, scrubbed

_PACKAGES = {
    "s3": "s3fs",
    "s3a": "s3fs",
    "gs": "gcsfs",
    "gcs": "gcsfs",
    "az": "adlfs",
    "abfs": "adlfs",
    "http": "aiohttp",
    "https": "aiohttp",
}


@dataclass(frozen=True, repr=False)
class Address:
    """Where one file or store lies. It can be pickled, credentials and all."""

    fs: Any  # None if fsspec is not what reads it
    path: str  # within the file system; on the web, the whole URL
    url: Url
    has_options: bool = False

    def __repr__(self) -> str:
        return f"Address({self.url!r})"

    @property
    def protocols(self) -> set[str]:
        protocol = getattr(self.fs, "protocol", ())
        return {protocol} if isinstance(protocol, str) else set(protocol)

    @property
    def is_local(self) -> bool:
        fs = getattr(self.fs, "sync_fs", self.fs)  # zarr wraps it, to read asynchronously
        return "file" in self.protocols and fs.local_file

    @property
    def on_the_web(self) -> bool:
        return is_on_the_web(self.path)

    @property
    def query(self) -> str:
        return self.path.partition("?")[2] if self.on_the_web else ""

    @property
    def bare_path(self) -> str:
        """The path without a query or a final slash."""
        return (self.path.partition("?")[0] if self.on_the_web else self.path).rstrip("/")

    def with_ending(self, ending: str) -> str:
        """The path of something inside or beside this, with the same query."""
        return self.bare_path + ending + (f"?{self.query}" if self.query else "")

    def as_folder(self) -> "Address":
        """An address to whose path names can be added. Each request still carries the query."""
        if not self.query or "http" not in self.protocols:
            return self
        params = parse_qsl(self.query, keep_blank_values=True)
        fs = type(self.fs)(**self.fs.storage_options | {"params": params})
        return replace(self, fs=fs, path=self.bare_path)

    def reason(self, error: BaseException) -> str:
        """What went wrong, without credentials."""
        error = cause_of(error)
        if status := getattr(error, "status", None):
            return f"the server answers with status {status}"
        text = getattr(error, "strerror", None) or str(error) or type(error).__name__
        if isinstance(error, FileNotFoundError) and not error.strerror:  # it holds just the name
            text = f"{text} was not found"
        return scrubbed(str(text), self.url, getattr(self.fs, "storage_options", {}))


def cause_of(error: BaseException) -> BaseException:
    """fsspec reports any failure of HTTP as a missing file, and keeps the real one as its cause."""
    if isinstance(error, FileNotFoundError) and hasattr(error.__cause__, "status"):
        return error.__cause__ or error
    if isinstance(error, FileNotFoundError) and isinstance(error.__cause__, OSError):
        return error.__cause__
    return error


def address_of_object(item: Any) -> Address:
    """The address of an fsspec mapper, file or path, or of a Zarr store on such a file system."""
    path = item.path if hasattr(item, "path") else item.root
    url = path if is_on_the_web(path) else item.fs.unstrip_protocol(path)
    return Address(item.fs, path, Url(url))


def addresses_of(url: Url, options: Mapping[str, Any]) -> list[Address]:
    """The one address of a URL, or those that its pattern matches, in order of name."""
    if _asks_for_opendap(url.in_full):
        return [Address(None, url.in_full, url, bool(options))]
    address = _address(url, options)
    if not _is_pattern(address):
        return [address]
    try:
        paths = _matches(address.as_folder())
    except Exception as error:  # each file system has errors of its own
        raise OSError(f"The files of {url} cannot be listed: {address.reason(error)}.") from None
    if not paths:
        hint = " A pattern needs a server that lists its folders; else pass a list of URLs."
        raise FileNotFoundError(f"There is no file {str(url)!r}.{hint * address.on_the_web}")
    query = f"?{address.query}" if address.query else ""
    return [replace(address, path=path + query, url=_url_of(path, address)) for path in paths]


def _asks_for_opendap(url: str) -> bool:
    """Whether the address says so itself, in a way that only the netCDF library knows."""
    if not is_on_the_web(url):
        return False
    is_http = url.lower().startswith("http")
    return not is_http or re.search(r"\bdap[24]\b", url.partition("#")[2]) is not None


def _address(url: Url, options: Mapping[str, Any]) -> Address:
    import fsspec

    text = url.in_full
    settings = dict(options)
    if is_on_the_web(text):
        scheme, _, rest = text.partition("#")[0].partition(":")
        text = f"{scheme.lower()}:{rest}"
        # Escapes stay as they are, or a signature would no longer fit.
        settings.setdefault("encoded", "%" in text and text.isascii() and " " not in text)
        # Use the proxy and the .netrc of the environment, as curl and the netCDF library do.
        settings["client_kwargs"] = {"trust_env": True, **settings.get("client_kwargs", {})}
    for link in url.split("::"):
        if scheme_found := re.match(r"([\w+.-]+)://", link):
            _require_file_system(scheme_found[1].lower(), url)
    try:
        fs, path = fsspec.core.url_to_fs(text, **settings)
    except Exception as error:
        reason = scrubbed(str(error), url, options)
        raise OSError(f"{url} cannot be reached: {reason}. Check it and storage_options.") from None
    return Address(fs, path, url, bool(options))


def _require_file_system(protocol: str, url: Url) -> None:
    import fsspec

    try:
        fsspec.get_filesystem_class(protocol)
    except ImportError as error:
        package = _PACKAGES.get(protocol)
        advice = f"To read it, run: pip install {package}" if package else str(error)
        raise ValueError(f"{url} needs a package for {protocol}://. {advice}") from None
    except ValueError:
        raise ValueError(
            f"{url} has the unknown protocol {protocol!r}. Use one such as https, s3 or gs."
        ) from None


def _is_pattern(address: Address) -> bool:
    """On the web, brackets may also hold a host, or select from an OPeNDAP dataset."""
    if address.on_the_web:
        return re.search(r"[*\[]", urlsplit(str(address.url)).path) is not None
    return re.search(r"[*?\[]", address.path) is not None


def _matches(address: Address) -> list[str]:
    """As for local paths, brackets stand for themselves where such a name exists."""
    path = address.bare_path
    if not re.search(r"[*?]", path) and address.fs.exists(path):
        return [path]
    folder, slash, name = path.rpartition("/")
    patterns = (with_plain_brackets(folder) + slash + name, path, with_plain_brackets(path))
    for pattern in dict.fromkeys(patterns):
        try:
            if found := address.fs.glob(pattern):
                return sorted(found)
        except FileNotFoundError:
            continue
    return []


def _url_of(path: str, pattern: Address) -> Url:
    """The URL of one match, which shows no credentials but knows them."""
    if pattern.on_the_web:
        url = Url(path)
    else:
        links = pattern.url.split("::")
        k = next(k for k, link in enumerate(links) if "://" in link)
        links[k] = f"{links[k].partition('://')[0]}://{path.lstrip('/')}"
        url = Url("::".join(links))
    url.in_full = pattern.url.in_full
    return url
