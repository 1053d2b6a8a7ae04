"""What a stranger installs."""

import json
import os
import subprocess
import sys
import sysconfig
import zipfile

import pytest
from packaging.requirements import Requirement
from reference import commands
from support import ROOT

import fclocate

RELEASE_0_2_0 = "359318e"


def python(*arguments, **options):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.slow
def test_the_demo_runs_from_a_wheel_outside_the_checkout(tmp_path, new_database):
    python("-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name.split("/")[0].split("-")[0] for name in wheel.namelist()} == {"fclocate"}
        wheel.extractall(tmp_path)
    assert next(tmp_path.glob("*.whl")).stat().st_size < 6e6
    script = "from fclocate import cli, db; print(db.__file__); cli.main()"
    environment = os.environ | {"FCLOCATE_DATABASE_URL": new_database()}
    printed = python("-c", script, "demo", cwd=tmp_path, env=environment)
    assert printed.startswith(str(tmp_path))
    assert printed.count(" optimal ") == 27
    assert "fclocate.municipality_deltas" in printed
    assert "GeoNames" in (tmp_path / "fclocate-demo.html").read_text()


def empty_environment(folder):
    """Returns the Python and the site-packages of a new venv that borrows our libraries."""
    python("-m", "venv", "--without-pip", folder / "venv")
    (packages,) = folder.glob("venv/lib/*/site-packages")
    (packages / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    return folder / "venv" / "bin" / "python", packages


@pytest.mark.slow
@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_installed_copy_runs_the_demo_a_roadmap_and_the_exports(origin, tmp_path, new_database):
    if origin == "wheel":
        python("-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT)
        source = next(tmp_path.glob("*.whl"))
    elif (ROOT / ".git").exists():
        source = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("this checkout has no history to install from")
    own, packages = empty_environment(tmp_path)
    python("-m", "pip", "--python", own, "install", "--no-deps", "--no-build-isolation", source)
    environment = os.environ | {"FCLOCATE_DATABASE_URL": new_database(), "PYTHONPATH": ""}

    def run(*arguments):
        return subprocess.check_output([own, *arguments], cwd=tmp_path, env=environment, text=True)

    assert run("-c", "import fclocate; print(fclocate.__file__)").startswith(str(packages))
    assert run("-m", "fclocate", "demo").count(" optimal ") == 27
    for kind in "stores", "candidates":
        run("-m", "fclocate", "load", kind, "firm", ROOT / "examples" / f"{kind}.csv")
    asked = ["roadmap", "firm", "--rate", "0.001", "--periods", "3", "--demand-growth", "0.5"]
    assert json.loads(run("-m", "fclocate", *asked, "--json"))["status"] == "optimal"
    for name in "firm.xlsx", "firm.gpkg", "firm.qgz", "firm.zip", "tables":
        kind = ["--format", "superset"] if name == "firm.zip" else []
        run("-m", "fclocate", "export", "firm", "-o", name, *kind)
        assert (tmp_path / name).stat().st_size
    assert len((tmp_path / "tables" / "roadmaps.csv").read_text().splitlines()) == 1 + 3


@pytest.mark.slow
@pytest.mark.fast_methods
def test_an_upgrade_over_a_used_release_ignores_its_kernels(tmp_path, new_database, files):
    old = subprocess.run(["git", "archive", RELEASE_0_2_0], cwd=ROOT, capture_output=True)
    if old.returncode:
        pytest.skip("this checkout has no history to build the release from")
    (tmp_path / "old").mkdir()
    subprocess.run(["tar", "x"], cwd=tmp_path / "old", input=old.stdout, check=True)
    own, packages = empty_environment(tmp_path)
    solve = [own, "-m", "fclocate", "solve", "d", "--rate", "1", "--json", "--rerun"]
    solve += ["--stores", files["stores"], "--candidates", files["candidates"]]
    solve += ["--solver", "highs", "--database", new_database()]

    def install_and_solve(source):
        python("-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path / "wheel", source)
        wheel = max(tmp_path.glob("wheel/*.whl"), key=lambda path: path.stat().st_mtime)
        python("-m", "pip", "--python", own, "install", "--no-deps", "--force-reinstall", wheel)
        for index in packages.rglob("*.nbi"):  # Whoever opens one of these fails.
            index.write_bytes(b"")
        return json.loads(subprocess.check_output(solve, cwd=packages))

    before = install_and_solve(tmp_path / "old")
    assert list(packages.rglob("*.nbi"))
    after = install_and_solve(ROOT)
    assert (before["total_cost"], after["total_cost"], after["run_id"]) == (300, 300, 2)
    assert "asked_at" in after.keys() - before.keys()


def test_help_loads_no_heavy_library():
    loaded = python("-c", "import sys, fclocate.cli.app; print(*sys.modules)").split()
    heavy = {"pandas", "psycopg", "sklearn", "numba", "gurobipy", "highspy", "sqlalchemy", "scipy"}
    assert heavy.isdisjoint(loaded)


@pytest.mark.parametrize(("path", "command"), list(commands()), ids=lambda value: str(value)[:30])
def test_every_command_has_help_an_example_and_a_function(path, command):
    assert f"fclocate {' '.join(path)}" in command.epilog
    assert all(parameter.help for parameter in command.params)
    function = {("list",): "list_datasets", ("report",): "write_report"}.get(path, "_".join(path))
    assert getattr(fclocate, function).__doc__


def test_the_compose_file_fits_the_compose_schema():
    schema = ["--builtin-schema", "vendor.compose-spec"]
    assert "ok" in python("-m", "check_jsonschema", *schema, ROOT / "docker-compose.yml")
    assert '- "127.0.0.1:' in (ROOT / "docker-compose.yml").read_text()


@pytest.mark.parametrize("machine", ["x86_64", "arm64"])
def test_each_library_has_one_pin_on_a_mac(machine):
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    mac = {"sys_platform": "darwin", "platform_machine": machine}
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    held = [pin for pin in pins if not pin.marker or pin.marker.evaluate(mac)]
    assert sorted(pin.name for pin in held) == sorted({pin.name for pin in pins})
    (numba,) = (pin for pin in held if pin.name == "numba")
    assert ("0.62.1" in numba.specifier) == (machine == "x86_64")
