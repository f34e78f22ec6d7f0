# make [SCALE=test|quick|paper] [PROFILE=slurm|cluster] [CONFIG="key=value"] [ARGS="--flag"]
PYTHON ?= python3
VENV ?= .venv
SCALE ?= quick
PROFILE ?= default
PUBLIC ?= data
DATA_HOST ?= https://github.com

export PATH := $(abspath $(VENV))/bin:$(PATH)
BIN := $(VENV)/bin
READY := $(VENV)/.ready
SNAKEMAKE = $(BIN)/snakemake --profile workflow/profiles/$(PROFILE) $(ARGS) --config scale=$(SCALE) $(CONFIG)
$(if $(filter --config,$(ARGS)),$(error Give config values as CONFIG="key=value", not in ARGS))

.PHONY: all paper article verify data setup test lint mutants bench reach figures notebooks report docs schema rulegraph

all: $(READY)
	$(SNAKEMAKE)

paper:
	$(MAKE) all SCALE=paper

# From the published tables, with no trial run. It also renews the numbers that the pages quote.
article: $(READY)
	$(BIN)/snakemake article --forcerun numbers --profile workflow/profiles/default --config scale=test
	$(BIN)/python -m sparsephase.study.article

# Replays a sample of the published trials. ARGS=--help lists its options.
verify: $(READY)
	$(BIN)/python -m sparsephase.study.verification --public-data "$(PUBLIC)" $(ARGS)

# The only target that fetches data.
data: $(READY)
	$(BIN)/python -m sparsephase.study.public_data.fetching config/public_files.csv $(PUBLIC) $(DATA_HOST)

setup: $(READY)

$(READY): requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: try make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --no-deps --requirement requirements.lock
	$(BIN)/pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@

test: $(READY)
	$(BIN)/pytest --numprocesses 2 --dist loadgroup

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint --config scale=test

# Breaks the code in many small ways, and lists those that no test notices. ARGS=--help has options.
mutants: $(READY)
	$(BIN)/python benchmarks/mutants.py $(ARGS)

bench: $(READY)
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/search.py

reach: $(READY)
	$(BIN)/python benchmarks/reach.py
	$(BIN)/python benchmarks/audit.py
	$(BIN)/python benchmarks/audit_locate.py
	$(BIN)/python benchmarks/posterior.py
	for table in exact rrr; do $(BIN)/python benchmarks/periodic.py $$table; done
	$(BIN)/python benchmarks/instruments.py
	$(BIN)/python benchmarks/fringes.py simulated

# From the committed table, with no trial run.
figures: $(READY)
	$(BIN)/python -m sparsephase.study.figures $(if $(filter file,$(origin SCALE)),paper,$(SCALE))

# Renews the outputs that are stored in the notebooks, from the published tables.
notebooks: $(READY)
	$(BIN)/jupyter nbconvert --execute --inplace --ExecutePreprocessor.record_timing=False notebooks/*.ipynb

report: all
	$(SNAKEMAKE) --report results/$(SCALE)/report.html

# The site, in build/site.
docs: $(READY)
	rm -rf build/pages && mkdir -p build/pages
	tar -c *.md docs paper_figures/paper/*.png results/paper/*.* results/paper/tables/*.md | tar -x -C build/pages
	$(BIN)/mkdocs build --strict --quiet

schema: $(READY)
	$(BIN)/python -m sparsephase.study.planning.config_model > workflow/schemas/config.schema.yaml

# Needs Graphviz.
rulegraph: $(READY)
	$(BIN)/snakemake --rulegraph --forceall | dot -Tpng -Gdpi=80 -o docs/rulegraph.png
