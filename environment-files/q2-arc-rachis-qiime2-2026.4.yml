# conda env create -n q2-arc -f <this file>
channels:
  - https://packages.qiime2.org/qiime2/2026.4/qiime2/released
  - conda-forge
  - bioconda
dependencies:
  - rachis-qiime2
  - biom-format >=2.1.12
  - formulaic >=1.0.2
  - h5py >=3.7
  - jinja2 >=3.1
  - llvmlite >=0.42
  - matplotlib-base >=3.6
  - networkx >=2.8
  - numba >=0.59,<0.69
  - numpy >=1.24
  - pandas >=1.5
  - plotly >=5.15
  - psutil >=5.9
  - scikit-bio >=0.5.8
  - scipy >=1.10
  - threadpoolctl >=3.1
  - tqdm >=4.64
  - pip
  - pip:
      - ..  # the clone, since conda runs pip in this file's folder
