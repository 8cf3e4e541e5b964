name: lodcore
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - ipykernel>=6.29
  - ipywidgets>=8.1
  - jupyterlab>=4.2
  - loky>=3.5
  - matplotlib>=3.9
  - meshio>=5.3.5
  - nbconvert>=7.16
  - nbval>=0.11
  - numpy>=2.2
  - papermill>=2.6
  - psutil>=5.9
  - pytest>=8
  - pyyaml>=6
  - scikit-fem>=10
  - scipy>=1.15
  - shapely>=2.1
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - pip:
      - build>=1.2
      - pythoncdt>=2.0
      - -e .
