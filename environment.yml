# For conda and mamba. In this folder, run: conda env create --file environment.yml
name: spatial_ci
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - aiohttp>=3.11.11
  - cartopy>=0.24
  - cf_xarray>=0.10.6
  - cftime>=1.6.4
  - dask>=2025.1
  - fsspec>=2025.3.0
  - geopandas>=1.0.1
  - h5netcdf>=1.6.1
  - h5py>=3.12.1
  - llvmlite>=0.44
  - matplotlib>=3.10
  - netcdf4>=1.7.2
  - numba>=0.61
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2.2
  - pooch>=1.8
  - pyproj>=3.7
  - rasterio>=1.4
  - rioxarray>=0.18
  - scipy>=1.14
  - shapely>=2.1
  - tqdm>=4.66
  - xarray>=2025.6.1
  - zarr>=3.0.8
  - pip
  # This package, and those of its dependencies that are not above. None needs a compiler.
  - pip:
      - .
