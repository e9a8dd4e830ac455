"""Ask what lies at an address: a file of some format, a Zarr store or an OPeNDAP dataset."""

import re
from typing import NamedTuple

from .. import formats
from .addresses import Address, cause_of

_ZARR_MARKS = {"zarr.json": "zarr3", ".zgroup": "zarr2", ".zmetadata": "zarr2"}
# Where THREDDS, Hyrax, GrADS and ERDDAP serve OPeNDAP.
_OPENDAP_FOLDERS = re.compile(r"/(dodsC|opendap|dods|griddap)/", re.IGNORECASE)
# A part of a compressed member can only be reached from its start.
_ARCHIVES = {"zip", "tar", "libarchive"}


class Kind(NamedTuple):
    format: str | None
    size: int = 0  # of a file that can be read in parts

    @property
    def is_read_in_parts(self) -> bool:
        return self.size > 0 and self.format not in ("grib", None)


def kind_of(address: Address) -> Kind:
    """Find out with a few small requests. A name ends in .nc for a file and for OPeNDAP alike."""
    # A server may also offer the whole file, which would ignore a selection in the query.
    if address.fs is None or (address.query and _answers_opendap(address)):
        return _opendap(address)
    failure: Exception | None = None
    try:
        kind = _of_file(address)
    except Exception as error:  # each file system has errors of its own
        kind = Kind(None)
        failure = error
    if kind.format is not None:
        # Where the file only comes whole, OPeNDAP spares the download.
        is_better = not kind.is_read_in_parts and not address.has_options
        return Kind("opendap") if is_better and _answers_opendap(address) else kind
    for mark, version in _ZARR_MARKS.items():
        if _start_of(address, f"/{mark}").startswith(b"{"):
            return Kind(version)
    if not address.query and _answers_opendap(address):
        return _opendap(address)
    # The netCDF library may be able to log in where this could not, by the user's .dodsrc.
    if address.on_the_web and _OPENDAP_FOLDERS.search(address.url):
        return _opendap(address)
    raise _refusal(address, failure)


def _of_file(address: Address) -> Kind:
    options = {"cache_type": "none"} if "http" in address.protocols else {}
    with address.fs.open(address.path, "rb", **options) as file:
        found = formats.format_of(file.read(formats.START_BYTES))
        if found is None or address.protocols & _ARCHIVES:
            return Kind(found)
        try:
            file.seek(1)
            file.read(1)
        except ValueError:  # the server sends only whole files
            return Kind(found)
        return Kind(found, file.seek(0, 2))


def _start_of(address: Address, ending: str) -> bytes:
    """The first bytes of something inside or beside an address; none if it cannot be had."""
    options = {"block_size": 0} if "http" in address.protocols else {}  # in a single pass
    try:
        with address.fs.open(address.with_ending(ending), "rb", **options) as file:
            return file.read(formats.START_BYTES).lstrip()
    except Exception:
        return b""


def _answers_opendap(address: Address) -> bool:
    return address.on_the_web and _start_of(address, ".dds").startswith(b"Dataset")


def _opendap(address: Address) -> Kind:
    if address.has_options:
        raise ValueError(
            f"{address.url} is an OPeNDAP address, to which storage_options do not apply. "
            "Leave them out, and put any login in the files .netrc and .dodsrc."
        )
    return Kind("opendap")


def _refusal(address: Address, failure: Exception | None) -> Exception:
    url = address.url
    if failure is None:
        return formats.unreadable(url, "it may be a web page, such as a folder's or a login form")
    cause = cause_of(failure)
    status = getattr(cause, "status", None)
    if status in (401, 403) or isinstance(cause, PermissionError):
        return PermissionError(
            f"{url} may not be read: {address.reason(failure)}. "
            "Check the credentials in the URL or in storage_options."
        )
    if status == 404 or isinstance(cause, FileNotFoundError | IsADirectoryError):
        if _is_folder(address):
            return ValueError(
                f"{url} is a folder but not a Zarr store. "
                f"Name its files, as in '{url.rstrip('/')}/*.nc'."
            )
        return FileNotFoundError(f"There is no file {str(url)!r}.")
    return OSError(f"{url} cannot be reached: {address.reason(failure)}.")


def _is_folder(address: Address) -> bool:
    try:
        return not address.on_the_web and address.fs.isdir(address.path)
    except Exception:
        return False
