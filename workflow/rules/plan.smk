# Check the config, then work out what to run.

# Not by `configfile`, which a module ignores.
config.update(load_config(map(config_path, ["experiments", SCALE]), config))

# Every cluster job reads this file again, and need not repeat the check.
if workflow.is_main_process:
    checked(validate, config, SCHEMA)
add_survey()

FIGURES = figure_names(config)
EXPERIMENTS = experiments(config)
PAPER_FIGURES = [
    name for name in FIGURES if "section" in config["experiments"].get(name, {})
]
PLANS = {
    name: checked(
        make_plan, experiment, f"{RESULTS}/chunks/{name}", config["chunk_seconds"]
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
