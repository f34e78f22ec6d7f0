# `make docs` gathers the pages and the figures in build/pages, so that their links stay as they are.
site_name: sparsephase
docs_dir: build/pages
site_dir: build/site
use_directory_urls: false
theme: {name: readthedocs, highlightjs: false}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options: {docstring_style: numpy, show_root_heading: true, show_source: false, heading_level: 3}
nav:
  - README.md
  - The paper: [docs/methods.md, results/paper/claims.md, docs/results.md]
  - The workflow: [docs/configuration.md, docs/verifying.md, docs/extending.md, docs/cluster.md]
  - Your own data: [docs/own-data.md, docs/crystals.md, docs/public-data.md]
  - The library: [docs/library.md, docs/api.md, docs/pursuit.md, docs/posterior.md, docs/locate.md]
  - docs/glossary.md
  - CONTRIBUTING.md
extra_css: [docs/site.css]
