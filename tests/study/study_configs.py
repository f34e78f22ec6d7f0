"""Configs for the tests of the study layer, which run without the workflow."""

import copy
from pathlib import Path

import yaml
from snakemake.utils import update_config

ROOT = Path(__file__).parents[2]
SCHEMA = ROOT / "workflow/schemas/config.schema.yaml"


def config_of_scale(scale, override=None):
    """Return the config of a scale with `override` on top, merged as Snakemake merges configs."""
    config = {}
    for name in ("experiments", scale):
        update_config(config, yaml.safe_load((ROOT / f"config/{name}.yaml").read_text()))
    update_config(config, copy.deepcopy(override or {}))
    return config


def only_fig2(**entry):
    """Return an override that runs Figure 2 alone, with these keys changed in its entry."""
    return {"only": "fig2_tspr", "experiments": {"fig2_tspr": entry}}
