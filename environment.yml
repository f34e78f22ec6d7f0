# For Conda, from the folder that holds this file. The versions are those of the lock file.
name: sparsephase
channels: [conda-forge]
dependencies:
  - python=3.11
  - pip
  - pip:
      - --requirement requirements.lock
      - --editable .
