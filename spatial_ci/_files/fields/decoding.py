"""Apply fill values, packing and the like, to a file and to a user's Dataset alike."""

import warnings

import xarray as xr

from . import zeros

_OF_VALUES = ("_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned")
# With decode_coords="all", xarray moves these to the encoding.
_REFERENCES = ("bounds", "climatology", "cell_measures")


def decoded(data: xr.Dataset, is_zarr: bool) -> xr.Dataset:
    """Decode whatever has not been decoded yet, except times."""
    data = zeros.with_zeros_kept(data.copy(), is_zarr)
    for variable in data.variables.values():
        for key in _REFERENCES:
            if key in variable.encoding:
                variable.attrs.setdefault(key, variable.encoding.pop(key))
        for key in (*_OF_VALUES, "coordinates"):
            if key in variable.attrs:  # xarray refuses a key that is in both
                variable.encoding.pop(key, None)
    # Decoding builds all indexes anew, which would lose special ones such as xvec's.
    if "coordinates" not in data.attrs and not any(map(_is_encoded, data.variables.values())):
        return data
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*multiple fill values")  # all are gaps, as CF says
        return xr.decode_cf(data, decode_times=False, decode_timedelta=False)


def _is_encoded(variable: xr.Variable) -> bool:
    is_text = variable.dtype.kind == "S"
    return is_text or any(key in variable.attrs for key in (*_OF_VALUES, "coordinates"))
