"""A repeated flag adds up where it takes a list, and is an error where it takes one value."""

import pytest
from reference import commands
from support import ROOT, cli, cli_json, select

import fclocate

CASE = ROOT / "tests" / "statements" / "cases" / "repeated-flag"
# What a command needs before its function is called. Its arguments can all be "1".
REQUIRED = {"--site-counts": "7", "--output": "out"}
# Two values for each flag whose values are not simply numbers.
VALUES = {
    "--among": ("A,B:0-1", "C,D:0-1"),
    "--only-with": ("A:B", "C:D"),
    "--growth-where": ("state=SP:1", "state=RJ:1"),
    "--size": ("A=small", "B=large"),
    "--column": ("lat=y", "lon=x"),
    "--places-column": ("lat=y", "lon=x"),
    "--sheet": ("North", "South"),
    "--ignore": ("Kind", "Note"),
    "--where": ("state=SP", "state=RJ"),
    "--scenario": ("one.toml", "two.toml"),
}
COMMANDS = list(commands())


class StoppedError(Exception):
    """Stops a command where it calls the package, and carries the arguments."""


@pytest.fixture
def passed(monkeypatch, tmp_path):
    """Returns a function that gives the arguments with which a command line calls the package."""

    def stop(*arguments, **named):
        raise StoppedError([argument for argument in arguments if not callable(argument)], named)

    def passed(*arguments):
        function = {"report": "write_report", "load": "_".join(arguments[:2])}
        monkeypatch.setattr(fclocate, function.get(arguments[0], arguments[0]), stop)
        with pytest.raises(StoppedError) as called:
            cli(*arguments)
        return called.value.args

    monkeypatch.setattr("fclocate.workflows.prune.prune_if", stop)
    monkeypatch.chdir(tmp_path)
    for rate, name in enumerate(VALUES["--scenario"], 1):
        (tmp_path / name).write_text(f"rate = {rate}")
    return passed


def options_of(command):
    return [one for one in command.params if one.param_type_name == "option"]


def start_of(path, command, tested):
    """Return the words of a command line with all that is required, but the `tested` option."""
    words = list(path)
    for one in command.params:
        if one.required and one is not tested:
            is_option = one.param_type_name == "option"
            words += [one.opts[0], REQUIRED[one.opts[0]]] if is_option else ["1"]
    return words


@pytest.mark.parametrize(("path", "command"), COMMANDS, ids=[" ".join(p) for p, _ in COMMANDS])
def test_no_option_of_any_command_drops_an_earlier_value(path, command, passed):
    for option in options_of(command):
        start, flag = start_of(path, command, option), option.opts[0]
        first, second = VALUES.get(flag, ("1", "2"))
        both = [flag, first, option.opts[-1], second]  # in its short spelling, if it has one
        if option.secondary_opts:
            refusal = cli(*start, flag, option.secondary_opts[0], status=2).stderr
            assert f"either {flag} or {option.secondary_opts[0]}" in refusal
        elif option.is_flag:
            continue  # It has no value to drop.
        elif not option.multiple or (flag == "--scenario" and path[0] not in ("study", "hedge")):
            refusal = cli(*start, *both, status=2).stderr
            assert refusal.startswith(f"Error: {flag} ")
            assert "takes one" in refusal
        else:
            alone = [passed(*start, flag, value) for value in (first, second)]
            assert passed(*start, *both) not in alone, flag
            if flag not in VALUES:
                assert passed(*start, *both) == passed(*start, flag, f"{first},{second}"), flag


def test_every_flag_that_shows_a_comma_list_adds_up():
    shown = [one for _, command in COMMANDS for one in options_of(command) if one.metavar]
    lists = [one for one in shown if "," in one.metavar]
    assert {"--forbid", "--require", "--open", "--scales"} <= {one.opts[0] for one in lists}
    assert [one.opts for one in lists if not one.multiple] == []


def test_two_forbidden_sites_leave_no_plan_of_three(name):
    for kind in ("stores", "candidates"):
        cli("load", kind, name, CASE / f"{kind}.csv", "--trust-positions")
    twice = ["--forbid", "A", "--forbid", "B"]
    refusal = cli("solve", name, "--site-count", 3, *twice, status=3)
    assert "proven optimal" not in refusal.stdout
    assert cli_json("solve", name, "--site-count", 2, *twice)["sites"] == ["C", "D"]


def test_the_same_value_twice_drops_nothing(passed):
    once = ["--rate", "1", "--miles", "--json"]
    assert passed("solve", "shop", *once, *once) == passed("solve", "shop", *once)
    role = ["--column", "lat=y"]
    assert passed("load", "stores", "a", *role, *role) == passed("load", "stores", "a", *role)


def test_a_value_after_an_equals_sign_counts_too():
    assert "--rate takes one" in cli("solve", "shop", "--rate=1", "--rate", 2, status=2).stderr


def test_a_database_before_and_after_the_command(server, new_database, monkeypatch):
    monkeypatch.setenv("FCLOCATE_DATABASE_URL", "")  # which the first --database sets
    other = new_database()
    for words in (["list"], ["db", "status"]):
        refusal = cli("--database", server, *words, "--database", other, status=2).stderr
        assert "--database takes one" in refusal
        assert server not in refusal  # It holds a password.
        cli("--database", server, *words, "--database", server)
    twice = cli("--database", server, "--database", other, "list", status=2)
    assert "--database takes one" in twice.stderr


@pytest.mark.parametrize("flag", ["--column", "--places-column"])
@pytest.mark.parametrize("second", ["lat=b", " lat = b", "lat="])
def test_a_role_has_one_column(name, files, flag, second):
    flags = [flag, "lat=a", flag, second]
    refusal = cli("load", "stores", name, files["stores"], *flags, status=2).stderr
    assert f"{flag} names two columns for lat" in refusal
    assert select("stores", "datasets", name) == []


@pytest.mark.parametrize("values", [("exact", "1"), ("1", "exact"), ("exact", "exact:1:2")])
def test_exact_scales_go_with_no_others(values):
    flags = [word for value in values for word in ("--scales", value)]
    assert "--scales exact cannot" in cli("study", "shop", *flags, status=2).stderr
