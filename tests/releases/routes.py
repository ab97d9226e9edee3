"""The outline of what is reached over a socket: the service, the validators' queries and the portal."""

import re
from unittest.mock import MagicMock

from setoff.ledger.comet import queries
from setoff.network import refusals
from setoff.network.http import app as service_app
from setoff.portal import app as portal_app
from tests.releases.outline import REQUIRED, default, under


def openapi():
    return service_app.application(MagicMock()).openapi()


def service(description):
    """Fields are listed where they travel, since no client sees the name of a schema."""
    schemas, outline = description["components"]["schemas"], {}
    for path, operations in sorted(description["paths"].items()):
        for method, operation in operations.items():
            outline |= under(f"{method.upper()} {_unnamed(path)}", _operation(operation, schemas))
    failure = description["paths"]["/v1/network"]["get"]["responses"]["4XX"]
    return under("http", outline | _body("any refusal", failure, schemas, sent=False))


def refusal_names():
    statuses = {refusal.value: 409 for refusal in refusals.Refusal} | refusals.STATUS
    return under("refusals", {(name,): [f"status {status}"] for name, status in sorted(statuses.items())})


def validator_queries():
    paths = (value for name, value in vars(queries).items() if name.isupper() and isinstance(value, str))
    return under("abci queries", {(path,): [] for path in sorted(paths)})


def portal():
    site = MagicMock()
    site.secrets.root = ""
    application = portal_app.application(site)
    while not hasattr(application, "routes"):
        (application,) = (value for name, value in vars(application).items() if name.lstrip("_") == "app")
    methods = {}
    for route in application.routes:
        methods.setdefault(_unnamed(route.path), set()).update(getattr(route, "methods", {"GET"}) - {"HEAD"})
    return under("portal", {(path,): sorted(own) for path, own in sorted(methods.items())})


def _unnamed(path):
    return re.sub(r"\{.*?\}", "{}", path)


def _operation(operation, schemas):
    outline = {}
    for one in operation.get("parameters", []):
        if one["in"] != "path":
            name = f"{one['in']} {one['name']}"
            outline |= _value(name, one["schema"], schemas, sent=True, required=one.get("required", False))
    if body := operation.get("requestBody"):
        outline |= _body("request", body, schemas, sent=True)
    for status, answer in operation["responses"].items():
        if status.startswith("2"):
            outline |= _body(f"answer {status}", answer, schemas, sent=False)
    return outline


def _body(name, body, schemas, *, sent):
    schema = body.get("content", {}).get("application/json", {}).get("schema", {})
    return _value(name, schema, schemas, sent=sent, required=body.get("required", False))


def _value(name, schema, schemas, *, sent, required):
    """What is sent may take more types later, and what is answered may not."""
    forms = _forms(schema, schemas)
    types = sorted({form["type"] for form in forms if "type" in form})
    if sent:
        traits = [*types, *[REQUIRED] * required]
        traits += [default(schema["default"])] if "default" in schema else []
    else:
        traits = [" or ".join(one for one in types if one != "null") or "any"]
        traits += ["not null"] * ("null" not in types) + ["always"] * required
    words = (word for form in forms for word in form.get("enum", [form["const"]] if "const" in form else []))
    traits += (f"{'takes' if sent else 'may be'} {word!r}" for word in words)
    inside = {}
    for form in forms:
        fields = {}
        for field, own in form.get("properties", {}).items():
            fields |= _value(field, own, schemas, sent=sent, required=field in form.get("required", []))
        for key, label in (("items", "[]"), ("additionalProperties", "{}")):
            if isinstance(form.get(key), dict):
                fields |= _value(label, form[key], schemas, sent=sent, required=False)
        if tag := schema.get("discriminator", {}).get("propertyName"):
            fields = under(f"if {tag} is {form['properties'][tag]['const']}", fields)
        inside |= fields
    return under(name, inside, traits)


def _forms(schema, schemas):
    if "$ref" in schema:
        return _forms(schemas[schema["$ref"].rpartition("/")[2]], schemas)
    alternatives = schema.get("anyOf") or schema.get("oneOf")
    return [form for one in alternatives for form in _forms(one, schemas)] if alternatives else [schema]
