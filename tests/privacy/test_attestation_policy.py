from pathlib import Path

import pytest

from setoff.model.errors import InputError
from setoff.privacy.attestation_policy import Image, Policy, read_policy

SAMPLE = Path(__file__).with_name("policy1.toml")
SGX = f'[[sgx]]\nmr_enclave = "{"1" * 64}"\n'


def test_a_policy_of_format_1_opens():
    names = ("mr_td", "rt_mr0", "rt_mr1", "rt_mr2", "rt_mr3")
    tdx = Image("tdx", {name: digit * 96 for name, digit in zip(names, "23456", strict=True)})

    assert read_policy(SAMPLE) == Policy(
        (tdx, Image("sgx", {"mr_enclave": "1" * 64})), ("UpToDate", "SWHardeningNeeded"), 7
    )


def test_a_policy_of_format_2_opens():
    assert read_policy(SAMPLE.with_name("policy2.toml")) == Policy(
        (Image("sgx", {"mr_enclave": "1" * 64}),), require_tls_key=True
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SGX, "starts with `format = 1`"),
        (f"format = 3\n{SGX}", "newer release"),
        (f"format = 1\nrequire_tls_key = true\n{SGX}", "require_tls_key needs `format = 2`"),
        (f'format = 2\nrequire_tls_key = "false"\n{SGX}', "true or false"),
        (f"format = 2\n{SGX}require_tls_key = true", 'number 1: "require_tls_key" is none of'),
        ("format = 1", "allows no software"),
        ("format = ", "not TOML"),
        (f"format = 1\ntcb_status = []\n{SGX}", '"tcb_status" is none of'),
        (f"format = 1\nallow_debug = true\n{SGX}", '"allow_debug" is none of'),
        (f"format = 1\n{SGX}max_collateral_age_days = 1", r'number 1: "max_collateral_age_days" is none of'),
        (f'format = 1\ntcb_statuses = ["Revoked"]\n{SGX}', "tcb_statuses must list"),
        (f'format = 1\ntcb_statuses = "UpToDate"\n{SGX}', "tcb_statuses must list"),
        (f"format = 1\nmax_collateral_age_days = true\n{SGX}", "whole number"),
        (f"format = 1\nmax_collateral_age_days = 0\n{SGX}", "whole number"),
        (f"format = 1\n{SGX}[[sgx]]", "number 2: give mr_enclave too"),
        (f'format = 1\n[[tdx]]\nmr_td = "{"2" * 96}"', "give rt_mr0, rt_mr1, rt_mr2, rt_mr3 too"),
        ('format = 1\n[[sgx]]\nmr_enclave = "11"', "64 hexadecimal digits"),
        ("format = 1\n[[sgx]]\nmr_enclave = 0x11", "64 hexadecimal digits"),
        ("format = 1\n[sgx]", "double brackets"),
        pytest.param("#" * 2**20 + "\n", "at most 1 MiB", id="large"),
    ],
)
def test_a_policy_that_could_be_misread_is_refused(tmp_path, text, cause):
    path = tmp_path / "policy.toml"
    path.write_text(text)

    with pytest.raises(InputError, match=f"policy.toml: .*{cause}"):
        read_policy(path)
