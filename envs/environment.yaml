# For clusters that offer conda. From the root of the checkout:
#     conda env create --file envs/environment.yaml
name: gridfold
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  - pip
  - pip:  # paths start from this file's folder
      - --requirement requirements.txt
      - --editable ..
