import re

import pytest

import define_cli


@pytest.mark.parametrize(
    "dummy", ["year % 4 == 1", "year%4==1", "year %% 4 == 1", "(year - 1) % 4 == 0", "mod(year, 4) == 1", "@seas(1)"]
)
def test_a_seasonal_dummy_gets_a_hint_that_works(write, dummy):
    write("m/model.toml", "base_year = 0\nend = 9\n")
    write("m/e.toml", f'Y = "100 + 5 * Q1"\nQ1 = "{dummy}"\n')
    with pytest.raises(define_cli.InputError) as caught:
        define_cli.run({"model": "m"})
    assert "percentage" not in str(caught.value)
    write("m/e.toml", 'Y = "100 + 5 * Q1"\n' + re.search(r"Q1 = \{.*\} \}", str(caught.value))[0])
    result = define_cli.run({"model": "m"})
    assert result.frame.Y.tolist() == [100, 105, 100, 100, 100, 105, 100, 100, 100, 105]
    assert not result.warnings
