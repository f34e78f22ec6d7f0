# Check the config, then work out what to run.

# Not by `configfile`, which a module ignores.
OWN_SETTINGS = load_config([config_path("config.yaml")], config)
SCALE = OWN_SETTINGS.get("scale", "quick")
CONFIG_FILES = [config_path(f"{name}.yaml") for name in ("experiments", SCALE)]
config.update(load_config([*CONFIG_FILES, config_path("config.yaml")], config))
RESULTS = f"results/{SCALE}"
LOGS = f"logs/{SCALE}"

# Every cluster job reads this file again, and need not repeat the check.
if workflow.is_main_process:
    checked(validate, config, SCHEMA)

# Only a whole run, or one that is told to publish, replaces published tables and figures.
DEFINED = load_config(CONFIG_FILES, {})
DESTINATION = checked(
    choose_destination, config, DEFINED, config_path("public_files.csv")
)
TABLES = RESULTS + DESTINATION.subfolder
PICTURES = f"paper_figures/{SCALE}{DESTINATION.subfolder}"
if DESTINATION.is_publishing:
    config["only"] = DESTINATION.figures
tell_destination()
add_survey()

FIGURES = figure_names(config)
EXPERIMENTS = experiments(config)
PAPER_FIGURES = [
    name for name in FIGURES if "section" in config["experiments"].get(name, {})
]
PLANS = {
    name: checked(
        make_plan,
        experiment,
        None if IS_STORED else f"{RESULTS}/chunks/{name}",
        config["chunk_seconds"],
        checked(reused_trials, config, experiment),
    )
    for name, experiment in EXPERIMENTS.items()
}
METHODS = sorted({name.split("/")[0] for plan in PLANS.values() for name in plan})

SAMPLES = checked(read_sheet, config["samples"]) if config.get("samples") else {}
NOTEBOOKS = (
    sorted(path.stem for path in (ROOT / "notebooks").glob("*.ipynb"))
    if config["notebooks"] and find_spec("nbclient")
    else []
)


wildcard_constraints:
    experiment=r"[\w-]+",
    figure=r"[\w-]+",
    chunk=r"[0-9a-f]+",


onstart:
    checked(hold_lock, RESULTS)


onsuccess:
    tell_destination()
