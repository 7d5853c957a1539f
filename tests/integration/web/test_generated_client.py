"""A typed client that is generated from the schema may leave out whatever the server lets it."""

import json
import os
import shutil
import subprocess

import pytest

from tests.support.http_server import answer

BY_HAND = """
const least: Shapes["Round"] = { workers: [{ id: "w" }], tasks: [{ id: "t", preferences: "*" }] };
const terms: Shapes["PoolTerms"] = {};
const query: paths["/rounds"]["get"]["parameters"]["query"] = {};
// @ts-expect-error
const idless: Shapes["Worker"] = { effort: 1 };
// @ts-expect-error
const misspelt: Shapes["PoolTerms"] = { evry: 1 };
"""


@pytest.fixture(scope="module")
def schema(locked):
    return answer(locked.get("/openapi.json"))


def bodies(schema):
    for path, operations in schema["paths"].items():
        for method, operation in operations.items():
            if "requestBody" in operation:
                yield path, method, operation["requestBody"]["content"]["application/json"]


def fields_within(part, shapes):
    if isinstance(part, list):
        part = dict(enumerate(part))
    if isinstance(part, dict):
        yield from part.get("properties", {}).items()
        named = shapes[part["$ref"].rpartition("/")[2]] if "$ref" in part else None
        for inner in (named, *part.values()):
            yield from fields_within(inner, shapes)


def test_a_requests_defaults_are_in_words_since_generators_would_require_their_fields(schema):
    shapes = schema["components"]["schemas"]
    fields = list(fields_within([media["schema"] for *_, media in bodies(schema)], shapes))
    assert {"unknown_workers", "lat", "accept_within"} <= dict(fields).keys()
    assert [name for name, field in fields if "default" in field] == []
    unknown_workers = shapes["Round"]["properties"]["unknown_workers"]
    assert unknown_workers["description"].count('The default is "error".') == 1


def test_no_two_operations_have_one_name(schema):
    names = [each["operationId"] for path in schema["paths"].values() for each in path.values()]
    assert [name for name in names if names.count(name) > 1] == []


@pytest.mark.skipif(
    not shutil.which("openapi-typescript") and not os.environ.get("CI"),
    reason="there is no openapi-typescript on PATH",
)
def test_a_typescript_client_that_sends_every_example_type_checks(schema, tmp_path):
    lines = [
        'import type { components, paths } from "./api";',
        'type Shapes = components["schemas"];',
    ]
    for number, (path, method, media) in enumerate(bodies(schema)):
        body = f'NonNullable<paths["{path}"]["{method}"]["requestBody"]>'
        kind = f'{body}["content"]["application/json"]'
        lines.append(f"const body{number}: {kind} = {json.dumps(media['example'])};")
    (tmp_path / "client.ts").write_text("\n".join([*lines, BY_HAND]))
    (tmp_path / "openapi.json").write_text(json.dumps(schema))
    for command in (
        "openapi-typescript openapi.json --output api.ts",
        "tsc --strict --noEmit --lib es5 client.ts",
    ):
        outcome = subprocess.run(command.split(), cwd=tmp_path, capture_output=True, text=True)
        assert outcome.returncode == 0, outcome.stdout + outcome.stderr
