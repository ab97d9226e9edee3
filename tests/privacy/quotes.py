"""Real quotes, made elsewhere for other purposes, and a time at which their collateral holds."""

from datetime import datetime

from setoff.privacy.attestation import verify_quote

AT = "2025-06-20T12:00Z"
NOW_S = int(datetime.fromisoformat(AT).timestamp())
DAY_S = 86_400
WEAK = "ConfigurationAndSWHardeningNeeded"


def paths(outside_data, kind):
    folder = outside_data / "attestation"
    return folder / f"{kind}_quote", folder / f"{kind}_quote_collateral.json"


def papers(outside_data, kind):
    return [path.read_bytes() for path in paths(outside_data, kind)]


def policy_text(outside_data, kind, settings=""):
    """A policy that allows the software of this quote."""
    registers = verify_quote(*papers(outside_data, kind), NOW_S).image.registers
    return f"format = 1\n{settings}\n[[{kind}]]\n" + "".join(f'{k} = "{v}"\n' for k, v in registers.items())


def expect_its_report_data(monkeypatch, outside_data, kind):
    """Only hardware can make a quote for our keys, so a test of acceptance expects what this one carries."""
    carried = verify_quote(*papers(outside_data, kind), NOW_S).report_data
    monkeypatch.setattr("setoff.privacy.attestation.report_data", lambda network_id, solver: carried)


def carry(monkeypatch, data):
    """Only hardware can sign our report data, so it replaces a real quote's once that has been verified."""
    monkeypatch.setattr(
        "setoff.privacy.attestation.verify_quote",
        lambda *given: verify_quote(*given)._replace(report_data=data),
    )


def requiring_tls(outside_data, kind):
    return policy_text(outside_data, kind, "require_tls_key = true").replace("format = 1", "format = 2")
