# conda env create -f environment.yml, from the top of a checkout.
name: chainkit
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - anywidget>=0.9.18
  - cloudpickle>=3
  - h5py>=3.11
  - ipywidgets>=8.1
  - jupyterlab>=4.2
  - loky>=3.4
  - matplotlib>=3.9
  - mpmath>=1.3
  - nbconvert>=7.16.5
  - numba>=0.60
  - numpy>=2.0
  - papermill>=2.6
  - pyyaml>=6
  - scipy>=1.16
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - xarray>=2025.9.1
  - pip
  - pip:
      - h5netcdf>=1.9  # conda-forge may lag behind, for this and the next.
      - quimb>=1.16
      - sphinx-mathjax-offline>=0.0.2
      - --editable .
