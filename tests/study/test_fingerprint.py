"""The fingerprint of code tells different code apart, and is the same on every Python version."""

import ast
import shutil
import subprocess
from pathlib import Path

import pytest
from checkouts import ROOT

from sparsephase.study.running.fingerprint import canonical, fingerprint

MODULES = "sparsephase.grid.lags.auto", "sparsephase.study.tables.scores", "sparsephase.cli"


def test_the_canonical_text_of_a_function_with_an_f_string_is_fixed():
    """Python versions parse f-strings differently, and give a function different fields."""
    assert canonical(ast.parse("def f(): f\"{a['b']:.{c}g}\"")) == (
        "Module(body=[FunctionDef(name='f',args=arguments(),body=[Expr(value=f"
        + ascii(
            "FormattedValue(value=Subscript(value=Name(id='a',ctx=Load()),slice='b',ctx=Load()),"
            "conversion=-1,format_spec=f"
            + ascii(".FormattedValue(value=Name(id='c',ctx=Load()),conversion=-1)g")
            + ")"
        )
        + ")])])"
    )


@pytest.mark.parametrize("pair", [("0", "0.0"), ("0", "False"), ("'a'", "f'a{b}'"), ("None", "[]")])
def test_code_that_differs_slightly_has_a_different_canonical_text(pair):
    assert len({canonical(ast.parse(f"x = {code}")) for code in pair}) == 2


@pytest.mark.parametrize("version", ["3.11", "3.12", "3.13"])
def test_other_python_versions_give_the_same_fingerprint(version):
    code = "from sparsephase.study.running.fingerprint import *; "
    code += f"print(fingerprint(*{MODULES}))"
    managed = Path.home().glob(f".pyenv/versions/{version}.*/bin/python")
    python = next(managed, None) or shutil.which(f"python{version}")
    if not python or subprocess.run([python, "-V"], capture_output=True).returncode:
        pytest.skip(f"no Python {version} here")
    printed = subprocess.check_output([python, "-B", "-c", code], cwd=ROOT / "src", text=True)
    assert printed.strip() == fingerprint(*MODULES)


def test_a_module_that_does_not_exist_has_no_fingerprint():
    with pytest.raises(ValueError, match=r"no module sparsephase\.study\.moved"):
        fingerprint("sparsephase.grid.lags.auto", "sparsephase.study.moved")
