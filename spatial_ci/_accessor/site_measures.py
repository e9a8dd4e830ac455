"""The accessor's measures from a site to a region."""

from typing import Unpack, overload

import xarray as xr

from .._messages import settled_seed
from .._regions.neighbourhoods import Region, Smooth
from .._types import Dims, Estimator, Gaps, Lag, Options, Quantile, Site, Tail, Threshold
from .base import FieldMethods


class SiteMeasures(FieldMethods):
    """Maps, or the values at one site."""

    def indices(
        self,
        region: Region,
        *,
        at: Site | None = None,
        confidence: float | None = None,
        smooth: Smooth = None,
        dim: Dims = None,
        min_replicates: int = 10,
        tail: Tail = "upper",
        estimator: Estimator = "paper",
        gaps: Gaps = "complete",
        quantile: Quantile = None,
        threshold: Threshold = None,
        lag: Lag = None,
    ) -> xr.Dataset:
        """Estimate the contagion and stability indices from each site to a region.

        Parameters
        ----------
        region : neighbourhood or fixed region
            ``Window``, ``Offsets``, ``Radius``, ``Footprint`` and ``Nearest`` move with the site. A
            shapely geometry, a boolean DataArray, a list of station labels or a dict of labels as
            for ``.sel`` is one fixed region. A GeoSeries, a GeoDataFrame, a map of labels or a dict
            of named fixed regions adds the dimension ``region``.
        at : shapely.Point, dict or station label, optional
            The one site to compute for. By default every site.
        smooth : neighbourhood or "auto", optional
            Replace each fraction by its mean over this second neighbourhood. ``"auto"`` chooses
            one from the data, and reads lazy data once to do so.
        dim : str or sequence of str, optional
            The replicate dimension, or several to pool. By default ``replicate``, else time or
            year, else the only dimension that is not spatial. Other dimensions are kept.
        min_replicates : int
            The fewest valid values that a site needs, and that sites must share.
        tail : {"upper", "lower"}
            ``"lower"`` for block minima.
        confidence : float, optional
            A level such as 0.95. Adds ``_se``, ``_lower`` and ``_upper`` variables for contagion,
            stability and their fractions. Intervals are centred on the corrected estimate.
        estimator : {"paper", "corrected"}
            For maxima. ``"corrected"`` has less bias on short records and large regions.
        gaps : {"complete", "pool"}
            For maxima. ``"pool"`` gives stability from every replicate with two valid sites, not
            only from those in which the whole region is valid.
        quantile : float or list of float, optional
            Count the steps of daily or other raw data that lie strictly beyond this quantile of
            each site, such as 0.98, or 0.02 for the lower tail. A list adds a dimension.
        threshold : float, list of float or xarray.DataArray, optional
            The same beyond a value. A DataArray may vary in space and time, or by ``dayofyear``.
        lag : int, (int, int) or a list of those, optional
            With either: take the region's sites this many steps after the site, or on any step
            of a span. A list adds a dimension.

        Returns
        -------
        xarray.Dataset
            ``contagion``, ``contagion_fraction``, ``contagion_area`` (where cell areas are
            known), ``stability``, ``stability_given_crossing``, ``extremal_coefficient``,
            ``n_sites``, ``n_replicates``, ``flag``, ``stability_fraction`` and, for counts,
            ``n_events``. Lazy if the input is.

        Examples
        --------
        >>> maxima = sci.M4.example("4.1").simulate(5000, seed=1)
        >>> maps = maxima.spatial_ci.indices(sci.Window(1))
        >>> round(float(maps.contagion.sel(x=3, y=3)), 1)
        4.7
        >>> counted = maxima.spatial_ci.indices(sci.Window(1), quantile=[0.9, 0.98])
        >>> counted.n_events.sel(x=3, y=3).values.tolist()
        [500, 100]
        """
        from .._measures import site_to_region

        studies = self._studies(
            dim,
            min_replicates,
            tail,
            estimator,
            gaps,
            quantile,
            threshold,
            lag,
            resampled=confidence is not None,
        )
        return studies.map(site_to_region.indices, region, at, confidence, smooth)

    @overload
    def contagion(
        self,
        region: Region,
        *,
        at: Site | None = None,
        confidence: None = None,
        smooth: Smooth = None,
        **options: Unpack[Options],
    ) -> xr.DataArray: ...
    @overload
    def contagion(
        self,
        region: Region,
        *,
        at: Site | None = None,
        confidence: float,
        smooth: Smooth = None,
        **options: Unpack[Options],
    ) -> xr.Dataset: ...
    def contagion(
        self,
        region: Region,
        *,
        at: Site | None = None,
        confidence: float | None = None,
        smooth: Smooth = None,
        dim: Dims = None,
        min_replicates: int = 10,
        tail: Tail = "upper",
        estimator: Estimator = "paper",
        quantile: Quantile = None,
        threshold: Threshold = None,
        lag: Lag = None,
    ) -> xr.DataArray | xr.Dataset:
        """Estimate how many of a region's sites are extreme when the site is.

        Parameters
        ----------
        region, at, confidence, dim, min_replicates, tail, estimator, quantile, threshold, lag
            As for ``indices``.
        smooth
            As for ``indices``.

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
        from .._measures import site_to_region

        studies = self._studies(
            dim,
            min_replicates,
            tail,
            estimator,
            "complete",
            quantile,
            threshold,
            lag,
            resampled=confidence is not None,
        )
        return studies.map(site_to_region.one_index, "contagion", region, at, confidence, smooth)

    @overload
    def stability(
        self,
        region: Region,
        *,
        at: Site | None = None,
        confidence: None = None,
        smooth: Smooth = None,
        gaps: Gaps = "complete",
        **options: Unpack[Options],
    ) -> xr.DataArray: ...
    @overload
    def stability(
        self,
        region: Region,
        *,
        at: Site | None = None,
        confidence: float,
        smooth: Smooth = None,
        gaps: Gaps = "complete",
        **options: Unpack[Options],
    ) -> xr.Dataset: ...
    def stability(
        self,
        region: Region,
        *,
        at: Site | None = None,
        confidence: float | None = None,
        smooth: Smooth = None,
        dim: Dims = None,
        min_replicates: int = 10,
        tail: Tail = "upper",
        estimator: Estimator = "paper",
        gaps: Gaps = "complete",
        quantile: Quantile = None,
        threshold: Threshold = None,
        lag: Lag = None,
    ) -> xr.DataArray | xr.Dataset:
        """Estimate how many sites are extreme without the site, when any of them or it is.

        Parameters
        ----------
        region, at, confidence, dim, min_replicates, tail, estimator, quantile, threshold, lag
            As for ``indices``.
        smooth, gaps
            As for ``indices``.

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
        from .._measures import site_to_region

        studies = self._studies(
            dim,
            min_replicates,
            tail,
            estimator,
            gaps,
            quantile,
            threshold,
            lag,
            resampled=confidence is not None,
        )
        return studies.map(site_to_region.one_index, "stability", region, at, confidence, smooth)

    def stability_bounds(
        self,
        region: Region,
        *,
        at: Site | None = None,
        dim: Dims = None,
        min_replicates: int = 10,
        tail: Tail = "upper",
        estimator: Estimator = "paper",
        quantile: Quantile = None,
        threshold: Threshold = None,
        lag: Lag = None,
    ) -> xr.Dataset:
        """Bound the stability index from pairs alone, as in the paper's Proposition 3.2.

        Parameters
        ----------
        region, at, dim, min_replicates, tail, estimator, quantile, threshold, lag
            As for ``indices``.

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
        from .._measures import site_to_region

        studies = self._studies(
            dim,
            min_replicates,
            tail,
            estimator,
            "complete",
            quantile,
            threshold,
            lag,
            resampled=False,
        )
        return studies.map(site_to_region.stability_bounds, region, at)

    def significance(
        self,
        region: Region,
        *,
        at: Site | None = None,
        seed: int | None = None,
        permutations: int = 999,
        fdr: float = 0.05,
        confidence: float | None = None,
        smooth: Smooth = None,
        dim: Dims = None,
        min_replicates: int = 10,
        tail: Tail = "upper",
        estimator: Estimator = "paper",
        gaps: Gaps = "complete",
        quantile: Quantile = None,
        threshold: Threshold = None,
        lag: Lag = None,
    ) -> xr.Dataset:
        """Test at each site whether contagion is above what independence would give.

        Parameters
        ----------
        region, at, confidence, dim, min_replicates, tail, estimator, quantile, threshold, lag
            As for ``indices``.
        smooth, gaps
            As for ``indices``.
        seed : int, optional
            Makes the test repeatable. The seed used is recorded in the attributes.
        permutations : int
            How often the site's years are shuffled. No p-value is below 1 / (this + 1).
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
        from .._measures import site_to_region

        studies = self._studies(
            dim, min_replicates, tail, estimator, gaps, quantile, threshold, lag, resampled=True
        )
        return studies.map(
            site_to_region.significance,
            region,
            at,
            permutations,
            settled_seed(seed),
            fdr,
            confidence,
            smooth,
        )

    @overload
    def tail_dependence(
        self,
        at: Site,
        *,
        confidence: None = None,
        smooth: Smooth = None,
        **options: Unpack[Options],
    ) -> xr.DataArray: ...
    @overload
    def tail_dependence(
        self, at: Site, *, confidence: float, smooth: Smooth = None, **options: Unpack[Options]
    ) -> xr.Dataset: ...
    def tail_dependence(
        self,
        at: Site,
        *,
        confidence: float | None = None,
        smooth: Smooth = None,
        dim: Dims = None,
        min_replicates: int = 10,
        tail: Tail = "upper",
        estimator: Estimator = "paper",
        quantile: Quantile = None,
        threshold: Threshold = None,
        lag: Lag = None,
    ) -> xr.DataArray | xr.Dataset:
        """Map the chance that each site is extreme when one reference site is.

        Parameters
        ----------
        at, confidence, dim, min_replicates, tail, estimator, quantile, threshold, lag
            As for ``indices``.
        smooth
            As for ``indices``.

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
        from .._measures import site_to_region

        studies = self._studies(
            dim,
            min_replicates,
            tail,
            estimator,
            "complete",
            quantile,
            threshold,
            lag,
            resampled=confidence is not None,
        )
        return studies.map(site_to_region.tail_dependence, at, confidence, smooth)
