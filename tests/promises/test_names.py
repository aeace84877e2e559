"""No config key, flag, Python name or argument of an earlier release goes. More may come."""

from promises.interface import arguments, config_keys, flags, python_names


def test_config_keys_and_their_choices_stay(promised):
    assert set(promised["config"]) - set(config_keys()) == set()


def test_commands_and_their_flags_stay(promised):
    for command, old in promised["flags"].items():
        assert set(old) - set(flags(command)) == set(), command


def test_python_names_stay_and_old_calls_still_fit(promised):
    names = python_names()
    assert set(promised["python"]) - set(names) == set()
    for name, old in promised["python"].items():
        if old is not None:
            new = arguments(names[name])
            assert new["by_position"][: len(old["by_position"])] == old["by_position"], name
            assert set(old["by_name"]) <= set(new["by_name"]), name
            assert set(new["required"]) <= set(old["required"]), name
