import inspect

import pytest

import setoff


@pytest.mark.parametrize("role", [setoff.Network, setoff.Member, setoff.Operator, setoff.Supervisor])
def test_help_describes_each_method(role):
    public = {name: value for name, value in inspect.getmembers(role) if not name.startswith("_")}

    assert public
    assert [name for name, value in public.items() if not value.__doc__] == []
