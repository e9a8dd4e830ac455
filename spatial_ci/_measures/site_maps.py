"""Run the jobs from sites to regions. Each function gives a dict of arrays for each region."""

from dataclasses import replace
from functools import partial

import numpy as np

from .._engine.protocol import Array
from .._regions.fixed import FixedRegions
from .._regions.member_search import members_of, search_for
from .._regions.neighbourhoods import Nearest, Neighbourhood
from . import batches, report, smoothing
from .declaration import Variable, dtypes_of
from .regions import GivenSite, MapRegion
from .report import Request
from .rows import ROWS
from .site_jobs import FixedRegionJob, GivenSiteJob, NeighbourhoodJob, SiteJob
from .smoothing import Choices
from .study import Study
from .variables import CONTAGION_AREA, CONTAGION_FRACTION, FRACTIONS


def variables_of(study: Study, request: Request) -> list[Variable]:
    """The variables that the functions below give."""
    return request.variables(study.source, with_area=bool(study.field.layout.area_factors))


def maps_of(
    study: Study, region: MapRegion, request: Request, smooth: Choices | None = None
) -> list[dict[str, Array]]:
    """The maps to a neighbourhood, to each of some fixed regions, or from a given site."""
    if smooth is not None and _smooths_any(smooth):
        return _smoothed_maps(study, region, request, smooth)
    map_tiles = study.engine.map_tiles
    common = study.source, request, study.field.layout
    if isinstance(region, Neighbourhood):
        search = search_for(region, study.field)
        return [map_tiles(NeighbourhoodJob(*common, search), study.site_table())]
    if isinstance(region, GivenSite):
        given = study.reference_table(region.site)
        if study.source.directed:
            return [map_tiles(GivenSiteJob(*common), study.site_table(), given)]
        # The direction makes no difference, and the kernels for a fixed region are quicker.
        job = FixedRegionJob(*common, np.array([region.site]))
        return [map_tiles(job, study.site_table(), given)]
    return [
        map_tiles(FixedRegionJob(*common, members), study.site_table(), table)
        for members, table in zip(region.sites, study.region_tables(region), strict=True)
    ]


def _smooths_any(smooth: Choices) -> bool:
    return any(choice is not None for choice in smooth.values())


def _smoothed_maps(
    study: Study, region: MapRegion, request: Request, smooth: Choices
) -> list[dict[str, Array]]:
    """One job packs each site's estimates in a row, and a second averages and unpacks those."""
    variables = variables_of(study, request)
    layout = report.row_layout(study.source, variables, with_jackknife=bool(request.confidence))
    unpack = partial(report.from_rows, layout, request.confidence)
    dtypes = dtypes_of(variable for variable in variables if variable.is_smoothed)
    # Rows lack the members' areas, so the area of unsmoothed contagion comes from a plain map.
    needs_plain_area = CONTAGION_AREA.name in dtypes and smooth[CONTAGION_FRACTION.name] is None
    results = []
    for maps in maps_of(study, region, replace(request, rows=layout)):
        rows = maps.pop(ROWS)
        maps |= smoothing.indices_from_rows(study, rows, layout, smooth, unpack, dtypes)
        results.append(maps)
    if needs_plain_area:
        for maps, plain in zip(results, maps_of(study, region, Request()), strict=True):
            maps[CONTAGION_AREA.name] = plain[CONTAGION_AREA.name]
    return results


def fractions(region: MapRegion, study: Study) -> list[dict[str, Array]]:
    """Just the maps of the fractions."""
    return [
        {fraction.name: maps[fraction.name] for fraction in FRACTIONS}
        for maps in maps_of(study, region, Request())
    ]


def at_site(
    study: Study,
    region: Neighbourhood | FixedRegions,
    request: Request,
    smooth: Choices,
    site: int,
) -> list[dict[str, Array]]:
    """The values at one site, from only the records that matter where those are known."""
    layout = study.field.layout
    site_table = study.reference_table(site)  # which also refuses an unusable site
    if _smooths_any(smooth) or isinstance(region, Nearest):
        # Which sites matter depends on which are usable, so it takes the whole map.
        row, column = divmod(site, layout.shape[1])
        return [
            {name: values[..., row, column] for name, values in maps.items()}
            for maps in maps_of(study, region, request, smooth)
        ]

    if isinstance(region, FixedRegions):
        job_for = partial(SiteJob, study.source, request, site, is_fixed=True)
        groups = region.sites
        tables = study.region_tables(region)
    else:
        members, at_edge = members_of(search_for(region, study.field), layout, site)
        job_for = partial(SiteJob, study.source, request, site, is_fixed=False, at_edge=at_edge)
        groups = [members]
        tables = [study.member_table(members)]
    site_table, *tables = study.reviewed([site_table, *tables])
    dtypes = dtypes_of(variables_of(study, request))
    results = []
    for members, member_table in zip(groups, tables, strict=True):
        job = job_for(members, batches.areas_of(layout, members))
        results.append(study.engine.apply(job, [site_table, member_table], dtypes))
    return results
