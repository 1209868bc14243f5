import tomllib
from unittest.mock import Mock

import pytest

from orefleet.io.inputs.config import Config, format_config, read_config, with_run_options
from orefleet.mission.errors import InputError


def read(tmp_path, text, encoding="utf-8", **flags):
    (tmp_path / "a.toml").write_text(text, encoding=encoding)
    return with_run_options(read_config(tmp_path / "a.toml"), flags)


def test_flags_override_the_file_which_overrides_the_defaults(tmp_path):
    text = '[run]\r\nseed = 5\r\ntime_limit = "1h30m"\r\n[search.beam]\r\nwidth = 7\r\n'
    config = read(tmp_path, text, "utf-16", seed=0)
    assert (config.run.seed, config.run.limit_s, config.search.beam.width) == (0, 5400, 7)
    assert config.search.anneal == Config().search.anneal


def test_a_formatted_config_reads_back(tmp_path):
    config = read(
        tmp_path,
        "databases.grid_days = 25\nrun.methods = ['beam']\ndatabases.problems.snopt_library = '🚀.so'",
    )
    assert config != Config()
    assert read(tmp_path, format_config(config)) == config


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("[run]\n# seeed = 1\nseeed = 1", 3, "run.seeed: unknown key; did you mean seed?"),
        ("\n[colour]\nseed = 1", 2, "colour: unknown key; choose from run,"),
        ("[run]\nseed = 1\n[pool]\nseed = 1", 4, "pool.seed: unknown key"),
        ("run = 3", 1, "run: must be a section"),
        ("[run]\nseed = true", 2, "run.seed: must be a whole number"),
        ("[run]\nseed = -1", 2, "must be 0 or more"),
        ("[run]\nseed = 99999999999999999999", 2, "too large"),
        ("[run]\nseed = 1\ntime_limit = '600'", 3, "not a time such as"),
        ("[run]\nmethods = [\n'beam',\n'magic',\n]", 2, "'magic' is not a method"),
        ("[run]\nmethods = []", 2, "at least one"),
        ("[run]\nmethods = [1]", 2, "must be text"),
        ("[databases]\ngrid_days = nan", 2, "must be more than 0"),
        ("[databases]\ngrid_days = inf", 2, "too large"),
        ("[pool]\nmax_ensembles = 0", 2, "must be more than 0"),
        ("[search]\nbeam = { width = 1.5 }", 2, "search.beam.width: must be a whole number"),
        ("[search.beam]\nwidth = 3\ntime_grid = 'lunar'", 3, "search.beam.time_grid: "),
        ("[rules]\nthrust_n = 0,9\n", 2, "'thrust_n = 0,9' is not valid TOML"),
        ("[rules]\nisp_s = 1\nstart_mjd = 2035", 3, "rules.start_mjd: '2035' looks like a year"),
        ("[rules]\nend_mjd = 65000", 2, "must be 4 to 30 years after"),
        (
            "[databases.problems]\nreturn_mass_kg = 1200\n[rules]\ndry_mass_kg = 1300",
            2,
            "databases.problems.return_mass_kg: is 1200, but must be more",
        ),
        ("rules.end_mjd = 66328\ndatabases.problems.deadlines_days = [2001]", 2, "mission's 2000 days"),
        ("[run]\nseed 1\n", 2, "not valid TOML"),
        ("[run]\nmethods = [\n", 2, "not valid TOML"),
    ],
)
def test_a_bad_file_gets_one_line_with_the_place_and_the_cause(tmp_path, text, line, cause):
    with pytest.raises(InputError) as caught:
        read(tmp_path, text)
    assert str(caught.value).startswith(f"{tmp_path / 'a.toml'}, line {line}: ")
    assert cause in str(caught.value)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("limit", ["", "0s", "-1m", "ten", "5m1h"])
def test_a_bad_flag_is_named(limit):
    with pytest.raises(InputError, match=r"^--time-limit: "):
        with_run_options(Config(), {"seed": 3, "time_limit": limit})


def test_the_databases_follow_the_rules_unless_the_file_says_otherwise(tmp_path):
    path = tmp_path / "small.toml"
    path.write_text(
        "databases.grid_days = 9\ndatabases.latest_arrival_days = 700\n"
        "[rules]\nthrust_n = 0.1\nlaunch_mass_kg = 1000\ndry_mass_kg = 150\nminer_mass_kg = 0\nisp_s = 2000\n"
    )
    databases, usual = read_config(path).databases, Config().databases
    assert (databases.grid_days, databases.latest_arrival_days) == (9, 700)
    assert databases.earliest_return_days > usual.earliest_return_days
    assert 150 < databases.return_mass_kg < 1000
    assert databases.least_mass_ratio == pytest.approx(usual.least_mass_ratio**2, abs=1e-3)
    assert type(usual).for_rules(Config().rules) == usual


@pytest.mark.parametrize(
    "before",
    [
        '# " [\n' * 8000,
        "run.methods = [\n" + "'beam', # ]\n" * 3000 + "]\n",
        'run.time_limit = """\\\n' + "\\\n" * 9000 + '1m"""\n',
    ],
    ids=["comments", "a list", "a text"],
)
def test_the_line_of_a_typo_is_found_without_parsing_the_file_for_each_line(tmp_path, monkeypatch, before):
    loads = Mock(wraps=tomllib.loads)
    monkeypatch.setattr(tomllib, "loads", loads)
    with pytest.raises(InputError, match=f"line {before.count(chr(10)) + 2}: pool.typo: unknown key"):
        read(tmp_path, before + "[pool]\ntypo = 1\n# the end")
    assert loads.call_count < 20
