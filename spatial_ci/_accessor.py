"""``DataArray.spatial_ci`` and ``Dataset.spatial_ci``. The methods only forward."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import xarray as xr

from . import _measures as measures

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ._field import Dims


class ResultAccessor:
    """Draws and saves results."""

    def __init__(self, data: Any) -> None:
        self._data = data

    def plot(
        self,
        variables: str | Sequence[str] | None = None,
        *,
        ax: Any = None,
        hatch: bool = True,
        projection: Any = None,
        **style: Any,
    ) -> Figure:
        """Draw a result: maps, values by region, or pairwise coefficients against distance.

        Parameters
        ----------
        variables : str or sequence of str, optional
            By default ``contagion_fraction``, and beside it ``stability`` if there is one map.
        ax : matplotlib Axes, or one for each panel, optional
            Where to draw. A single Axes gets the first variable.
        hatch : bool
            Mark values that are flagged as doubtful or are not significant.
        projection : cartopy.crs.Projection, optional
            By default an equal-area projection centred on the data.
        **style
            Passed to matplotlib, such as ``cmap``, ``vmin`` and ``vmax``.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> figure = sci.M4.storms(20, 8).indices(sci.Window(1)).spatial_ci.plot()
        >>> figure.savefig("storms.png")
        """
        from ._plot import plot

        return plot(self._data, variables, ax, hatch, projection, style)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write a result, whole or not at all.

        Parameters
        ----------
        path : path
            Its extension picks the format: ``.nc``, ``.zarr``, ``.tif``, ``.gpkg`` or ``.csv``.
        overwrite : bool
            Replace an existing file. A file that the result was computed from is never replaced.

        Examples
        --------
        >>> sci.M4.example("4.1").indices(sci.Window(1)).spatial_ci.save("maps.nc")
        >>> "contagion" in xr.load_dataset("maps.nc")
        True
        """
        from ._save import save

        save(self._data, path, overwrite)


@xr.register_dataset_accessor("spatial_ci")
class DatasetAccessor(ResultAccessor):
    """Draws and saves results, and points to the DataArray for the rest."""

    def __getattr__(self, name: str) -> Any:
        hint = (
            " Pick a variable first: ds[name].spatial_ci." if hasattr(FieldAccessor, name) else ""
        )
        raise AttributeError(f"Dataset.spatial_ci has no {name!r}.{hint}")


@xr.register_dataarray_accessor("spatial_ci")
class FieldAccessor(ResultAccessor):
    """Measures of a field of block maxima, and the steps that prepare one."""

    def indices(
        self,
        region: Any,
        *,
        at: Any = None,
        dim: Dims = None,
        min_replicates: int = 10,
        tail: str = "upper",
        confidence: float | None = None,
        estimator: str = "paper",
    ) -> xr.Dataset:
        """Estimate the contagion and stability indices from each site to a region.

        Parameters
        ----------
        region : neighbourhood or fixed region
            ``Window``, ``Offsets``, ``Radius`` and ``Footprint`` move with the site. A shapely
            geometry, a boolean DataArray, a list of station labels or a dict of labels as for
            ``.sel`` is one fixed region. A GeoSeries, a GeoDataFrame or a dict of named fixed
            regions adds the dimension ``region``.
        at : shapely.Point, dict or station label, optional
            The one site to compute for. By default every site.
        dim : str or sequence of str, optional
            The replicate dimension, or several to pool. By default ``replicate``, else time or
            year, else the only dimension that is not spatial. Other dimensions are kept.
        min_replicates : int
            The fewest valid values that a site needs, and that sites must share.
        tail : {"upper", "lower"}
            ``"lower"`` for block minima.
        confidence : float, optional
            A level such as 0.95. Adds ``_se``, ``_lower`` and ``_upper`` variables for contagion,
            its fraction and stability. Intervals are centred on the corrected estimate.
        estimator : {"paper", "corrected"}
            ``"corrected"`` has less bias on short records and large regions.

        Returns
        -------
        xarray.Dataset
            ``contagion``, ``contagion_fraction``, ``contagion_area`` (where cell areas are
            known), ``stability``, ``stability_given_crossing``, ``extremal_coefficient``,
            ``n_sites``, ``n_replicates`` and ``flag``. Lazy if the input is.

        Examples
        --------
        >>> maxima = sci.M4.example("4.1").simulate(5000, seed=1)
        >>> maps = maxima.spatial_ci.indices(sci.Window(1))
        >>> round(float(maps.contagion.sel(x=3, y=3)), 1)
        4.7
        """
        study = measures.Study.estimated(self._data, dim, min_replicates, tail, estimator)
        return measures.indices(study, region, at, confidence)

    def contagion(
        self, region: Any, *, at: Any = None, confidence: float | None = None, **options: Any
    ) -> Any:
        """Estimate how many of a region's sites are extreme when the site is.

        Parameters
        ----------
        region, at, confidence
            As for ``indices``.
        **options
            ``dim``, ``min_replicates``, ``tail`` and ``estimator``, as for ``indices``.

        Returns
        -------
        xarray.DataArray
            With ``confidence``, a Dataset that also has ``_se``, ``_lower`` and ``_upper``.

        Examples
        --------
        >>> maxima = sci.M4.example("4.1").simulate(50, seed=1)
        >>> maxima.spatial_ci.contagion(sci.Window(1)).dims
        ('x', 'y')
        """
        return measures.one_index(self._study(options), "contagion", region, at, confidence)

    def stability(
        self, region: Any, *, at: Any = None, confidence: float | None = None, **options: Any
    ) -> Any:
        """Estimate how many sites are extreme without the site, when any of them or it is.

        Parameters
        ----------
        region, at, confidence, **options
            As for ``contagion``.

        Returns
        -------
        xarray.DataArray
            With ``confidence``, a Dataset that also has ``_se``, ``_lower`` and ``_upper``.

        Examples
        --------
        >>> maxima = sci.M4.example("4.1").simulate(5000, seed=1)
        >>> round(float(maxima.spatial_ci.stability(sci.Window(1), at={"x": 3, "y": 3})), 1)
        2.1
        """
        return measures.one_index(self._study(options), "stability", region, at, confidence)

    def stability_bounds(self, region: Any, *, at: Any = None, **options: Any) -> xr.Dataset:
        """Bound the stability index from pairs alone, as in the paper's Proposition 3.2.

        Parameters
        ----------
        region, at, **options
            As for ``contagion``.

        Returns
        -------
        xarray.Dataset
            ``lower`` and ``upper``. They exist even where gaps leave the index itself missing.

        Examples
        --------
        >>> maxima = sci.M4.example("4.1").simulate(50, seed=1)
        >>> bounds = maxima.spatial_ci.stability_bounds(sci.Window(1))
        >>> bool((bounds.lower <= bounds.upper).all())
        True
        """
        return measures.stability_bounds(self._study(options), region, at)

    def significance(
        self,
        region: Any,
        *,
        at: Any = None,
        seed: int | None = None,
        permutations: int = 999,
        fdr: float = 0.05,
        confidence: float | None = None,
        **options: Any,
    ) -> xr.Dataset:
        """Test at each site whether contagion is above what independence would give.

        Parameters
        ----------
        region, at, confidence, **options
            As for ``contagion``.
        seed : int, optional
            Makes the test repeatable. The seed used is recorded in the attributes.
        permutations : int
            How often the site's replicates are shuffled. No p-value is below 1 / (this + 1).
        fdr : float
            The false discovery rate to hold over each map.

        Returns
        -------
        xarray.Dataset
            What ``indices`` returns, and ``p_value``, ``q_value`` and ``significant``.

        Examples
        --------
        >>> maxima = sci.M4.example("4.1").simulate(50, seed=1)
        >>> bool(maxima.spatial_ci.significance(sci.Window(1), seed=1).significant.all())
        True
        """
        study = self._study(options)
        return measures.significance(study, region, at, permutations, seed, fdr, confidence)

    def tail_dependence(self, at: Any, *, confidence: float | None = None, **options: Any) -> Any:
        """Map the chance that each site is extreme when one reference site is.

        Parameters
        ----------
        at, confidence, **options
            As for ``contagion``.

        Returns
        -------
        xarray.DataArray
            With ``confidence``, a Dataset that also has ``_se``, ``_lower`` and ``_upper``.

        Examples
        --------
        >>> maxima = sci.M4.example("4.1").simulate(50, seed=1)
        >>> float(maxima.spatial_ci.tail_dependence({"x": 3, "y": 3}).sel(x=5, y=0))
        1.0
        """
        return measures.tail_dependence(self._study(options), at, confidence)

    def pairwise(self, region: Any = None, **options: Any) -> xr.DataArray:
        """Estimate the extremal coefficient of every pair of up to 20,000 sites.

        Parameters
        ----------
        region : fixed region, optional
            Use only its sites; of several regions, the sites in any of them.
        **options
            As for ``contagion``.

        Returns
        -------
        xarray.DataArray
            On ``site_a`` and ``site_b``. Plot it to see the coefficient against distance.

        Examples
        --------
        >>> sci.M4.example("4.1").simulate(50, seed=1).spatial_ci.pairwise().shape
        (100, 100)
        """
        return measures.pairwise(self._study(options), region)

    def extremal_coefficient(
        self, region: Any, *, confidence: float | None = None, **options: Any
    ) -> Any:
        """Estimate the number of effectively independent sites in each fixed region.

        Parameters
        ----------
        region : fixed region, or several
        confidence, **options
            As for ``contagion``.

        Returns
        -------
        xarray.DataArray
            With ``confidence``, a Dataset that also has ``_se``, ``_lower`` and ``_upper``.

        Examples
        --------
        >>> maxima = sci.M4.example("4.1").simulate(50, seed=1)
        >>> float(maxima.spatial_ci.extremal_coefficient(maxima.x == 3))
        1.0
        """
        study = self._study(options)
        return measures.region_measure(study, "extremal_coefficient", region, None, confidence)

    def fragility(self, region: Any, *, confidence: float | None = None, **options: Any) -> Any:
        """Estimate how many of a fixed region's sites are extreme when at least one is.

        Parameters
        ----------
        region : fixed region, or several
        confidence, **options
            As for ``contagion``.

        Returns
        -------
        xarray.DataArray
            With ``confidence``, a Dataset that also has ``_se``, ``_lower`` and ``_upper``.

        Examples
        --------
        >>> maxima = sci.M4.example("4.1").simulate(50, seed=1)
        >>> float(maxima.spatial_ci.fragility(maxima.x == 3))
        10.0
        """
        return measures.region_measure(self._study(options), "fragility", region, None, confidence)

    def region_contagion(
        self, region: Any, *, given: Any, confidence: float | None = None, **options: Any
    ) -> Any:
        """Estimate how many sites of ``region`` are extreme when at least one of ``given`` is.

        Parameters
        ----------
        region, given : fixed region, or several
            Several add the dimensions ``region`` and ``given``.
        confidence, **options
            As for ``contagion``.

        Returns
        -------
        xarray.DataArray
            With ``confidence``, a Dataset that also has ``_se``, ``_lower`` and ``_upper``.

        Examples
        --------
        >>> maxima = sci.M4.example("4.1").simulate(50, seed=1)
        >>> float(maxima.spatial_ci.region_contagion(maxima.x == 3, given=maxima.x == 5))
        10.0
        """
        study = self._study(options)
        return measures.region_measure(study, "region_contagion", region, given, confidence)

    def joint_tail_dependence(
        self, region: Any, *, given: Any, confidence: float | None = None, **options: Any
    ) -> Any:
        """Estimate the chance that all of ``region`` is extreme when all of ``given`` is.

        Parameters
        ----------
        region, given : fixed region, or several
            At most 20 sites together. Several add the dimensions ``region`` and ``given``.
        confidence, **options
            As for ``contagion``.

        Returns
        -------
        xarray.DataArray
            NaN if ``given`` is estimated never to be extreme all at once. With ``confidence``,
            a Dataset that also has ``_se``, ``_lower`` and ``_upper``.

        Examples
        --------
        >>> maxima = sci.M4.example("4.1", y=range(3)).simulate(50, seed=1)
        >>> float(maxima.spatial_ci.joint_tail_dependence(maxima.x == 3, given=maxima.x == 5))
        1.0
        """
        study = self._study(options)
        return measures.region_measure(study, "joint_tail_dependence", region, given, confidence)

    def block_maxima(
        self,
        freq: str | None = None,
        *,
        months: Iterable[int] | None = None,
        max_missing: float = 0.1,
        dim: Hashable | None = None,
    ) -> xr.DataArray:
        """Take the maximum of each year or season of hourly, daily or monthly data.

        Parameters
        ----------
        freq : str, optional
            ``"YS"`` for calendar years, ``"YS-OCT"`` for water years, ``"QS-DEC"`` for seasons or
            ``"MS"`` for months. By default years, starting with ``months`` if they span New Year.
        months : iterable of int, optional
            Use only these months, such as ``[12, 1, 2]``.
        max_missing : float
            A block that lacks more than this share of its time steps is NaN at that site.
            Absent time stamps count as missing.
        dim : str, optional
            The time dimension, if there are several.

        Returns
        -------
        xarray.DataArray
            Labelled by the start of each block. Lazy if the input is.

        Examples
        --------
        >>> days = xr.date_range("2001-01-01", "2002-12-31")
        >>> daily = xr.DataArray(days.day_of_year, {"time": days})
        >>> daily.spatial_ci.block_maxima(months=[1]).values
        array([31., 31.])
        """
        from ._prepare.blocks import block_extremes

        return block_extremes(self._data, "maximum", freq, months, max_missing, dim)

    def block_minima(
        self,
        freq: str | None = None,
        *,
        months: Iterable[int] | None = None,
        max_missing: float = 0.1,
        dim: Hashable | None = None,
    ) -> xr.DataArray:
        """Take the minimum of each year or season; analyse the result with ``tail="lower"``.

        Parameters
        ----------
        freq, months, max_missing, dim
            As for ``block_maxima``.

        Returns
        -------
        xarray.DataArray

        Examples
        --------
        >>> days = xr.date_range("2001-01-01", "2002-12-31")
        >>> daily = xr.DataArray(days.day_of_year, {"time": days})
        >>> daily.spatial_ci.block_minima(months=[2]).values
        array([32., 32.])
        """
        from ._prepare.blocks import block_extremes

        return block_extremes(self._data, "minimum", freq, months, max_missing, dim)

    def detrend(
        self, degree: int = 1, *, covariate: Any = None, dim: Hashable | None = None
    ) -> xr.DataArray:
        """Remove a least-squares trend from each site, so that it does not read as dependence.

        Parameters
        ----------
        degree : int
            The degree of the polynomial.
        covariate : DataArray, pandas.Series or sequence, optional
            What to fit against instead of time, such as global mean temperature. It is matched
            by label, or else by year.
        dim : str, optional
            The dimension along which the trend runs.

        Returns
        -------
        xarray.DataArray
            The residuals. Gaps stay gaps, and a site that the trend fits exactly becomes constant.

        Examples
        --------
        >>> xr.DataArray([1.0, 5.0, 3.0], dims="year").spatial_ci.detrend().values.round(9)
        array([-1.,  2., -1.])
        """
        from ._prepare.detrend import detrend

        return detrend(self._data, degree, covariate, dim)

    def to_frechet(
        self, *, dim: Dims = None, min_replicates: int = 10, tail: str = "upper"
    ) -> xr.DataArray:
        """Put each site on the unit Fréchet scale by its ranks. The indices do not need this.

        Parameters
        ----------
        dim, min_replicates, tail
            As for ``indices``.

        Returns
        -------
        xarray.DataArray
            ``-1 / log(rank / (n + 1))``; NaN for gaps and unusable sites.

        Examples
        --------
        >>> maxima = xr.DataArray([7, 3, 5], dims="year")
        >>> maxima.spatial_ci.to_frechet(min_replicates=3).values.round(2)
        array([3.48, 0.72, 1.44])
        """
        from ._prepare.frechet import to_frechet

        return to_frechet(self._data, dim, min_replicates, tail)

    def _study(self, options: dict[str, Any]) -> measures.Study:
        if unknown := options.keys() - {"dim", "min_replicates", "tail", "estimator"}:
            raise TypeError(
                f"There is no argument {min(unknown)!r}. "
                "The shared ones are dim, min_replicates, tail and estimator."
            )
        return measures.Study.estimated(self._data, **options)
