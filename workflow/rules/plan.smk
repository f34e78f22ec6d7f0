# Read and check the config, then work out what to run. This file has no rules: it defines the names
# in capitals that the rules use.

# The server that forks a workstation's jobs loads their libraries while the run is planned.
FORK_SERVER = ExitStack()
atexit.register(FORK_SERVER.close)
if IS_A_RUN and not IS_MODULE and sys.platform == "linux":
    FORK_SERVER.enter_context(forking([*LIBRARIES, *JOBS]))

# The files are read here, since Snakemake ignores `configfile` in a module. The user's own settings
# are read first, because they name the scale. They are then applied last, over that scale's file.
OWN_SETTINGS = call_or_exit(own_settings)
SCALE = str(OWN_SETTINGS.get("scale") or "quick")
CONFIG_FILES = [config_path(f"{name}.yaml") for name in ("experiments", SCALE)]
# A new dictionary, so that the config of an outer workflow stays as it is.
config = call_or_exit(load_config, CONFIG_FILES, OWN_SETTINGS)
RESULTS = f"results/{SCALE}"
LOGS = f"logs/{SCALE}"

# Every cluster job reads this file again, and need not repeat the check.
if workflow.is_main_process:
    call_or_exit(check_before_any_job)

# Only a whole run, or one that is told to publish, replaces published tables and figures.
# To tell which this is, the config is compared with what the files alone define.
FROM_FILES = merged(*map(read_file, CONFIG_FILES))
WITH_OWN_SETTINGS = merged(FROM_FILES, OWN_SETTINGS)
OVERRIDDEN = [
    key for key in OWN_SETTINGS if WITH_OWN_SETTINGS[key] != FROM_FILES.get(key)
]
DESTINATION = call_or_exit(
    choose_destination, config, OVERRIDDEN, config_path("public_files.csv")
)
TABLES = RESULTS + DESTINATION.subfolder
PICTURES = f"paper_figures/{SCALE}{DESTINATION.subfolder}"
if DESTINATION.is_publishing:
    config["only"] = DESTINATION.figures
print_destination_note()
add_survey()

# The names of the figures to draw, and the experiments behind them, by name.
FIGURES = figure_names(config)
EXPERIMENTS = experiments(config)
for name in FIGURES:
    if workflow.is_main_process and name not in FIGURES_FROM_FILES:
        call_or_exit(check_figure, config, name, EXPERIMENTS[source_of(config, name)])
DAMAGED = damaged_published_files()
# The scores of the experiments that this run leaves out, but that stay in its tables.
KEPT = (
    {}
    if DESTINATION.is_publishing
    else current_scores(config, on_disk(RESULTS), list(EXPERIMENTS))
)
# An experiment is the paper's if it names a section of the paper.
PAPER_FIGURES = [
    name for name in FIGURES if "section" in config["experiments"].get(name, {})
]
PAPER_EXPERIMENTS = list(
    dict.fromkeys(source_of(config, name) for name in PAPER_FIGURES)
)
# For each experiment, its trials in chunks of one job each. A chunk's key is "METHOD/NAME".
PLANS = {
    name: call_or_exit(
        make_plan,
        experiment,
        None if USES_STORAGE_PLUGIN else on_disk(f"{RESULTS}/chunks/{name}"),
        config["chunk_seconds"],
        call_or_exit(reused_trials, config, experiment),
    )
    for name, experiment in EXPERIMENTS.items()
}
METHODS = sorted({name.split("/")[0] for plan in PLANS.values() for name in plan})

# The rows of the user's sample sheet, by identifier.
SAMPLES = call_or_exit(read_sheet, config["samples"]) if config.get("samples") else {}
# The notebooks are executed only if the extra that runs them is installed.
NOTEBOOKS = (
    sorted(path.stem for path in (ROOT / "notebooks").glob("*.ipynb"))
    if config["notebooks"] and find_spec("nbclient")
    else []
)

if IS_A_RUN:
    call_or_exit(lock_and_discard_outdated)


wildcard_constraints:
    experiment=r"[\w-]+",
    chunk=r"[0-9a-f]+",
    tuning=r"[0-9a-f]+",
    sample=r"[\w-]+",
