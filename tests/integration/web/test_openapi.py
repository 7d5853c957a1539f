"""The OpenAPI schema tells the truth."""

import json
import subprocess
import sys
from pathlib import Path

from tests.support.http_server import TOKEN, answer
from tests.support.processes import environment

# A round can match the schema and still be invalid, as when a task names an unknown worker.
CHECKS = "--checks all --exclude-checks positive_data_acceptance"
NOT_PROMISED = {"run", "commitment", "celery_worker", "sentences"}  # nor are the times


def _comparable(document):
    return {
        name: type(value) if name in NOT_PROMISED or name.endswith("_at") else value
        for name, value in document.items()
    }


def test_every_body_and_answer_has_an_example(api):
    for path, operations in answer(api.get("/openapi.json"))["paths"].items():
        for operation in (
            operations.values() if path.startswith(("/rounds", "/pools", "/groups")) else ()
        ):
            for part in (operation.get("requestBody", {}), *operation["responses"].values()):
                assert all("example" in media for media in part.get("content", {}).values()), path


def test_the_examples_are_what_the_server_answers(api):
    shapes = answer(api.get("/openapi.json"))["components"]["schemas"]
    examples = {name: shape["examples"][0] for name, shape in shapes.items() if "examples" in shape}
    answers = {
        "Receipt": api.post("/rounds", json=examples["Round"]),
        "Result": api.get("/rounds/monday.early/result?wait=50"),
        "Status": api.get("/rounds/monday.early"),
        "Export": api.get("/rounds/monday.early/export"),
        "Explanation": api.get("/rounds/monday.early/explain?task=essay"),
        "Notice": api.post("/rounds/open", json=examples["Opening"]),
        "Added": api.post("/rounds/monday.late/tasks", json=examples["Requests"]),
    }
    for name, response in answers.items():
        assert _comparable(response.json()) == _comparable(examples[name]), name


def test_the_examples_of_a_pool_are_what_the_server_answers(api):
    shapes = answer(api.get("/openapi.json"))["components"]["schemas"]
    examples = {name: shape["examples"][0] for name, shape in shapes.items() if "examples" in shape}
    pool = "/pools/example"
    answers = {
        "PoolStatus": api.put(pool, json=examples["PoolTerms"]).json(),
        "WorkersAdded": api.post(f"{pool}/workers", json=examples["PoolWorkers"]).json(),
        "TasksAdded": api.post(f"{pool}/tasks", json=examples["PoolTasks"]).json(),
        "PoolAssignment": api.get(f"{pool}/assignments?wait=50").json()["assignments"][0],
        "WorkersFound": api.get(f"{pool}/workers?worker=ada").json(),
        "TasksFound": api.get(f"{pool}/tasks?task=cats").json(),
        "RequesterPage": api.get(f"{pool}/requesters").json(),
    }
    names = dict.fromkeys(("name", "pool", "id", "round", "round_due"))
    for name, found in answers.items():
        assert found.keys() == examples[name].keys(), name
        assert _comparable(found | names) == _comparable(examples[name] | names), name


def test_schemathesis_finds_no_server_error_and_no_mismatch(locked, tmp_path):
    # The schema's examples then lead to a round that is done and one that is open.
    schema = answer(locked.get("/openapi.json"))
    shapes = schema["components"]["schemas"]
    answer(locked.post("/rounds", json=shapes["Round"]["examples"][0]), 202)
    answer(locked.post("/rounds/open", json=shapes["Opening"]["examples"][0]), 201)
    locked.drain()
    for operation in (each for methods in schema["paths"].values() for each in methods.values()):
        given = operation.get("parameters", [])  # with `wait`, it would wait for minutes
        operation["parameters"] = [each for each in given if each["name"] != "wait"]
    (tmp_path / "openapi.json").write_text(json.dumps(schema))
    command = [
        *(
            Path(sys.executable).with_name("schemathesis"),
            "run",
            "openapi.json",
            "--url",
            locked.url,
        ),
        *("--header", f"Authorization: Bearer {TOKEN}", *CHECKS.split()),
        *("--phases=examples,coverage,fuzzing", "--seed=1", "--max-examples=5"),
        *("--generation-database=none", "--request-timeout=60", "--no-color"),
        "--suppress-health-check=all",
    ]
    outcome = subprocess.run(
        command, capture_output=True, text=True, cwd=tmp_path, env=environment(NO_PROXY="*")
    )
    assert outcome.returncode == 0, outcome.stdout + outcome.stderr
    assert f"Tested: {sum(map(len, schema['paths'].values()))}" in outcome.stdout
    assert "Traceback" not in locked.process.log
