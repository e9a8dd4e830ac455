"""The accessor's answers to what follows a first map: how sure, how far, where, what changed."""

import xarray as xr

from .._regions.neighbourhoods import Region, Smooth
from .._types import Dims, Estimator, FixedRegion, Gaps, Lag, Quantile, Tail, Threshold
from .base import FieldMethods


class Questions(FieldMethods):
    """Measures that are built on the indices."""

    def reliability(
        self,
        region: Region,
        *,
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
        """Estimate the share of a map's variance that another sample of years would repeat.

        Parameters
        ----------
        region, smooth, dim, min_replicates, tail, estimator, gaps, quantile, threshold, lag
            As for ``indices``.

        Returns
        -------
        xarray.Dataset
            For ``contagion_fraction`` and ``stability_fraction``, a share from 0 (all noise) to 1.
            What edges and the sizes of regions cause does not count.

        Examples
        --------
        >>> maxima = sci.M4.storms().simulate(40, seed=1)
        >>> round(float(maxima.spatial_ci.reliability(sci.Window(1)).contagion_fraction), 1)
        0.9
        """
        from .._measures.reliability import reliability

        studies = self._studies(
            dim, min_replicates, tail, estimator, gaps, quantile, threshold, lag, resampled=False
        )
        return studies.map(reliability, region, smooth)

    def reach(
        self,
        max_km: float,
        *,
        level: float = 0.5,
        confidence: float | None = None,
        smooth: Smooth = None,
        dim: Dims = None,
        min_replicates: int = 10,
        tail: Tail = "upper",
        estimator: Estimator = "corrected",
        quantile: Quantile = None,
        threshold: Threshold = None,
        lag: Lag = None,
    ) -> xr.Dataset:
        """Map the distance in km at which tail dependence falls to a level.

        Parameters
        ----------
        max_km : float
            How far to look. Two or three times the reach that you expect is enough.
        level : float
            The chance that a site at that distance is extreme too.
        estimator : {"corrected", "paper"}
            For maxima. The paper's makes the reach about 4% too long at 50 years.
        confidence, smooth, dim, min_replicates, tail, quantile, threshold, lag
            As for ``indices``.

        Returns
        -------
        xarray.Dataset
            ``reach`` and ``flag``. Where dependence has not fallen by ``max_km``, it is NaN.

        Examples
        --------
        >>> maxima = sci.M4.storms(20, 20, size=3).simulate(200, seed=1)
        >>> maxima.x.attrs["units"] = maxima.y.attrs["units"] = "km"
        >>> round(float(maxima.spatial_ci.reach(10).reach.median()))
        4
        """
        from .._measures.reach import reach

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
        return studies.map(reach, max_km, level, confidence, smooth)

    def change(
        self,
        after: xr.DataArray,
        region: Region,
        *,
        confidence: float | None = 0.95,
        fdr: float = 0.05,
        smooth: Smooth = None,
        dim: Dims = None,
        min_replicates: int = 10,
        tail: Tail = "upper",
        estimator: Estimator = "corrected",
        gaps: Gaps = "complete",
        quantile: Quantile = None,
        threshold: Threshold = None,
        lag: Lag = None,
    ) -> xr.Dataset:
        """Map how contagion and stability differ in another period, or in a model.

        Each record is ranked, or given its quantiles, on its own. So one that is merely wetter or
        warmer shows no change, unless you pass a fixed ``threshold``.

        Parameters
        ----------
        after : xarray.DataArray
            The other record, on the same sites and of any length.
        fdr : float
            The false discovery rate to hold over each map.
        estimator : {"corrected", "paper"}
            For maxima. The default keeps gaps in one record from reading as change.
        region, confidence, smooth, dim, min_replicates, tail, gaps, quantile, threshold, lag
            As for ``indices``.

        Returns
        -------
        xarray.Dataset
            ``contagion_fraction_change`` and ``stability_fraction_change``, after less before,
            with their intervals; ``p_value``, ``q_value`` and ``significant`` for contagion;
            ``n_sites`` and ``flag``; ``overall_change`` and ``overall_p_value`` for its mean.

        Examples
        --------
        >>> before, after = (sci.M4.storms(12, 12, size=s).simulate(40, seed=s) for s in (1, 2))
        >>> result = before.spatial_ci.change(after, sci.Window(1))
        >>> round(float(result.overall_change), 1), bool(result.overall_p_value < 0.001)
        (0.2, True)
        """
        from .._measures.two_records import changes

        options = min_replicates, tail, estimator, gaps, quantile, threshold, lag
        return changes(self._data, after, dim, options, region, confidence, fdr, smooth)

    def clusters(
        self,
        n: int | None = None,
        *,
        level: float | None = None,
        region: FixedRegion | None = None,
        dim: Dims = None,
        min_replicates: int = 10,
        tail: Tail = "upper",
        estimator: Estimator = "paper",
        quantile: Quantile = None,
        threshold: Threshold = None,
    ) -> xr.DataArray:
        """Group up to 20,000 sites into regions that are extreme together, by average linkage.

        Parameters
        ----------
        n : int, optional
            The number of clusters.
        level : float, optional
            Or merge clusters for as long as the mean tail dependence between them is this or more.
        region : fixed region, optional
            Use only its sites.
        dim, min_replicates, tail, estimator, quantile, threshold
            As for ``indices``.

        Returns
        -------
        xarray.DataArray
            Labels from 1, largest cluster first, and NaN at unusable sites. Any measure takes this
            map as several fixed regions.

        Examples
        --------
        >>> maxima = sci.M4.example("4.1", x=range(5)).simulate(50, seed=1)
        >>> maxima.spatial_ci.clusters(2).isel(y=0).values
        array([1., 2., 1., 2., 1.])
        """
        from .._measures.clusters import clusters

        studies = self._studies(
            dim,
            min_replicates,
            tail,
            estimator,
            "complete",
            quantile,
            threshold,
            None,
            resampled=False,
        )
        return studies.map(clusters, n, level, region)
