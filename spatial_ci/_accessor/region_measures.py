"""The accessor's measures of all pairs and of whole regions."""

from typing import Unpack, overload

import xarray as xr

from .._types import Dims, Estimator, FixedRegion, Gaps, Lag, Options, Quantile, Tail, Threshold
from .base import FieldMethods


class RegionMeasures(FieldMethods):
    """Values that are not maps."""

    def pairwise(
        self,
        region: FixedRegion | None = None,
        *,
        dim: Dims = None,
        min_replicates: int = 10,
        tail: Tail = "upper",
        estimator: Estimator = "paper",
        quantile: Quantile = None,
        threshold: Threshold = None,
        lag: Lag = None,
    ) -> xr.DataArray:
        """Estimate the extremal coefficient of every pair of up to 20,000 sites.

        Parameters
        ----------
        region : fixed region, optional
            Use only its sites; of several regions, the sites in any of them.
        dim, min_replicates, tail, estimator, quantile, threshold, lag
            As for ``indices``.

        Returns
        -------
        xarray.DataArray
            On ``site_a`` and ``site_b``. Plot it to see the coefficient against distance.

        Examples
        --------
        >>> sci.M4.example("4.1").simulate(50, seed=1).spatial_ci.pairwise().shape
        (100, 100)
        """
        from .._measures import all_pairs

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
        return studies.map(all_pairs.pairwise, region)

    @overload
    def extremal_coefficient(
        self,
        region: FixedRegion,
        *,
        confidence: None = None,
        gaps: Gaps = "complete",
        **options: Unpack[Options],
    ) -> xr.DataArray: ...
    @overload
    def extremal_coefficient(
        self,
        region: FixedRegion,
        *,
        confidence: float,
        gaps: Gaps = "complete",
        **options: Unpack[Options],
    ) -> xr.Dataset: ...
    def extremal_coefficient(
        self,
        region: FixedRegion,
        *,
        confidence: float | None = None,
        dim: Dims = None,
        min_replicates: int = 10,
        tail: Tail = "upper",
        estimator: Estimator = "paper",
        gaps: Gaps = "complete",
        quantile: Quantile = None,
        threshold: Threshold = None,
        lag: Lag = None,
    ) -> xr.DataArray | xr.Dataset:
        """Estimate the number of effectively independent sites in each fixed region.

        Parameters
        ----------
        region : fixed region, or several
        confidence, dim, min_replicates, tail, estimator, quantile, threshold, lag
            As for ``indices``.
        gaps
            As for ``indices``.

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
        from .._measures import whole_regions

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
        return studies.map(
            whole_regions.region_measure, "extremal_coefficient", region, None, confidence
        )

    @overload
    def fragility(
        self,
        region: FixedRegion,
        *,
        confidence: None = None,
        gaps: Gaps = "complete",
        **options: Unpack[Options],
    ) -> xr.DataArray: ...
    @overload
    def fragility(
        self,
        region: FixedRegion,
        *,
        confidence: float,
        gaps: Gaps = "complete",
        **options: Unpack[Options],
    ) -> xr.Dataset: ...
    def fragility(
        self,
        region: FixedRegion,
        *,
        confidence: float | None = None,
        dim: Dims = None,
        min_replicates: int = 10,
        tail: Tail = "upper",
        estimator: Estimator = "paper",
        gaps: Gaps = "complete",
        quantile: Quantile = None,
        threshold: Threshold = None,
        lag: Lag = None,
    ) -> xr.DataArray | xr.Dataset:
        """Estimate how many of a fixed region's sites are extreme when at least one is.

        Parameters
        ----------
        region : fixed region, or several
        confidence, dim, min_replicates, tail, estimator, quantile, threshold, lag
            As for ``indices``.
        gaps
            As for ``indices``.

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
        from .._measures import whole_regions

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
        return studies.map(whole_regions.region_measure, "fragility", region, None, confidence)

    @overload
    def region_contagion(
        self,
        region: FixedRegion,
        *,
        given: FixedRegion,
        confidence: None = None,
        gaps: Gaps = "complete",
        **options: Unpack[Options],
    ) -> xr.DataArray: ...
    @overload
    def region_contagion(
        self,
        region: FixedRegion,
        *,
        given: FixedRegion,
        confidence: float,
        gaps: Gaps = "complete",
        **options: Unpack[Options],
    ) -> xr.Dataset: ...
    def region_contagion(
        self,
        region: FixedRegion,
        *,
        given: FixedRegion,
        confidence: float | None = None,
        dim: Dims = None,
        min_replicates: int = 10,
        tail: Tail = "upper",
        estimator: Estimator = "paper",
        gaps: Gaps = "complete",
        quantile: Quantile = None,
        threshold: Threshold = None,
        lag: Lag = None,
    ) -> xr.DataArray | xr.Dataset:
        """Estimate how many sites of ``region`` are extreme when at least one of ``given`` is.

        Parameters
        ----------
        region, given : fixed region, or several
            Several add the dimensions ``region`` and ``given``.
        confidence, dim, min_replicates, tail, estimator, quantile, threshold, lag
            As for ``indices``.
        gaps
            As for ``indices``.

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
        from .._measures import whole_regions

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
        return studies.map(
            whole_regions.region_measure, "region_contagion", region, given, confidence
        )

    @overload
    def joint_tail_dependence(
        self,
        region: FixedRegion,
        *,
        given: FixedRegion,
        confidence: None = None,
        gaps: Gaps = "complete",
        **options: Unpack[Options],
    ) -> xr.DataArray: ...
    @overload
    def joint_tail_dependence(
        self,
        region: FixedRegion,
        *,
        given: FixedRegion,
        confidence: float,
        gaps: Gaps = "complete",
        **options: Unpack[Options],
    ) -> xr.Dataset: ...
    def joint_tail_dependence(
        self,
        region: FixedRegion,
        *,
        given: FixedRegion,
        confidence: float | None = None,
        dim: Dims = None,
        min_replicates: int = 10,
        tail: Tail = "upper",
        estimator: Estimator = "paper",
        gaps: Gaps = "complete",
        quantile: Quantile = None,
        threshold: Threshold = None,
        lag: Lag = None,
    ) -> xr.DataArray | xr.Dataset:
        """Estimate the chance that all of ``region`` is extreme when all of ``given`` is.

        Parameters
        ----------
        region, given : fixed region, or several
            For maxima, at most 20 sites together. Several add the dimensions ``region`` and
            ``given``.
        confidence, dim, min_replicates, tail, estimator, quantile, threshold, lag
            As for ``indices``.
        gaps
            As for ``indices``.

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
        from .._measures import whole_regions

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
        return studies.map(
            whole_regions.region_measure, "joint_tail_dependence", region, given, confidence
        )
