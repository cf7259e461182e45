"""The schemas that ohmdeck prints, in the hands of the jsonschema package."""

import json
import tomllib
from pathlib import Path
from typing import Any

import pytest
from conftest import ROOT, Bench
from jsonschema import Draft4Validator
from jsonschema.validators import validator_for

KINDS = ["profile", "plan", "station"]
FOLDERS = ["config", "tests/data/format-1", "tests/interop"]
SHIPPED = sorted(path.relative_to(ROOT) for folder in FOLDERS for path in (ROOT / folder).rglob("*.toml"))

PROFILE = 'format = 1\nextends = "cht9922"\n'
STEP = '[[step]]\ndevice = "cht9922"\ntest = "insulation"\nvoltage = "500 V"\ntime = "1 s"\n'
INSTRUMENT = '[[instrument]]\nprofile = "cht9922"\n'


def kind_of(document: dict[str, Any]) -> str:
    if "step" in document:
        return "plan"
    return "station" if "instrument" in document else "profile"


def read(path: Path) -> dict[str, Any]:
    """As an editor hands it to a validator: JSON has no dates, so they are strings."""
    document: dict[str, Any] = json.loads(json.dumps(tomllib.loads(path.read_text("utf-8-sig")), default=str))
    return document


def mistakes(schema: dict[str, Any], path: Path) -> list[str]:
    return [f"{error.json_path}: {error.message}" for error in Draft4Validator(schema).iter_errors(read(path))]


def schema_of(bench: Bench, kind: str, *flags: str) -> Any:
    return json.loads(bench.ohmdeck("schema", kind, *flags))


def subschemas(schema: Any) -> list[dict[str, Any]]:
    children = [*schema.get("properties", {}).values(), *schema.get("patternProperties", {}).values()]
    children += [*schema.get("anyOf", []), schema.get("items"), schema.get("additionalProperties")]
    return [schema] + [found for child in children if isinstance(child, dict) for found in subschemas(child)]


@pytest.mark.parametrize("language", ["en", "zh"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_schema_fits_its_meta_schema_and_describes_every_key(bench: Bench, kind: str, language: str) -> None:
    schema = schema_of(bench, kind, "--lang", language)
    assert validator_for(schema) is Draft4Validator
    Draft4Validator.check_schema(schema)
    descriptions = [key["description"] for it in subschemas(schema) for key in it.get("properties", {}).values()]
    assert len(descriptions) > 10
    for description in descriptions:
        assert description.endswith("。" if language == "zh" else "."), description


@pytest.mark.parametrize("kind", KINDS)
def test_every_reference_leads_to_a_key(bench: Bench, kind: str) -> None:
    schema = schema_of(bench, kind)
    pointers = [it["$ref"] for it in subschemas(schema) if "$ref" in it]
    assert pointers
    for pointer in pointers:
        target = schema
        for part in pointer.split("/")[1:]:
            target = target[int(part) if isinstance(target, list) else part]
        assert "description" in target, pointer


def test_files_of_each_kind_are_shipped() -> None:
    assert {kind_of(read(ROOT / path)) for path in SHIPPED} == set(KINDS)


@pytest.mark.parametrize("path", SHIPPED, ids=str)
def test_a_shipped_file_is_valid(bench: Bench, path: Path) -> None:
    assert mistakes(schema_of(bench, kind_of(read(ROOT / path))), ROOT / path) == []


@pytest.mark.parametrize(
    "arguments",
    [
        *(f"profile {path.stem}" for path in sorted((ROOT / "config/profiles").glob("*.toml"))),
        *(f"plan {path.stem}" for path in sorted((ROOT / "config/plans").glob("*.toml"))),
        "station",
        "station --lang zh --port COM3 --device cht9922 --device rd-relay@2 --timeout 300",
    ],
)
def test_a_new_file_is_valid_by_the_schema_that_it_names(bench: Bench, arguments: str) -> None:
    path = bench.folder / "a folder" / "new #1.toml"
    bench.ohmdeck("new", *arguments.split(), "--output", path)
    directive, name = path.read_text().partition("\n")[0].split(" ")
    assert directive == "#:schema"
    assert mistakes(json.loads((path.parent / name).read_text()), path) == []


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("profile", PROFILE + '[point."result{n}.value"]\norder = "abcd"'),
        ("profile", 'FORMAT = "1"\nExtends = "cht9922"\n[Line]\nBauds = 9600\n" ｗｒｉｔｅ " = " Multiple "'),
        ("profile", PROFILE + 'label = ["Mine"]\n[test]\ninsulation = false\n[tester]\nunknown_is_off = "TRUE"'),
        ("profile", PROFILE + "[command.beep]\nfunction = 0x41\ndata = 1\neffect = 'reads'"),
        ("plan", STEP.replace("[[step]]", "[Step]") + 'Group = [5, "6"]'),
        ("plan", 'name = 7\non_fail = "Continue"\n[options]\nanalyzer6 = false\n' + STEP),
        ("station", 'baud = "9600"\nparity = "EVEN"\n' + INSTRUMENT + "serial = 12345\ncalibration_due = 2099-03-01"),
    ],
)
def test_what_the_loader_forgives_the_schema_forgives(bench: Bench, kind: str, text: str) -> None:
    path = bench.folder / "odd.toml"
    path.write_text(text)
    bench.ohmdeck("check", path)
    assert mistakes(schema_of(bench, kind), path) == []


@pytest.mark.parametrize(
    ("kind", "text", "named"),
    [
        ("profile", PROFILE + "modle = 'X'", "modle"),
        ("profile", PROFILE + "[Line]\nbaud = 9600", "baud"),
        ("profile", PROFILE + "[line]\nbauds = ['fast']", "fast"),
        ("profile", PROFILE + "[point.status]\nadress = 1", "adress"),
        ("profile", PROFILE + "[point.status]\norder = 'abdc'", "abdc"),
        ("profile", PROFILE + "[point.status]\ncase = [{ wehn = 1 }]", "wehn"),
        ("profile", PROFILE + "[point]\nstatus = true", "status"),
        ("profile", PROFILE + "[command.beep]\nfunction = 0x41\nwords = [1]", "beep"),
        ("profile", PROFILE + "[tester]\nready_after_pass = 'yes'", "yes"),
        ("profile", PROFILE + "[test.insulation.parameter.time]\ndefualt = '1 s'", "defualt"),
        ("profile", PROFILE + "label = ['a', 'b', 'c']", "label"),
        ("plan", "on_fail = 'go on'\n" + STEP, "go on"),
        ("plan", "title = 'X'\n" + STEP, "title"),
        ("plan", STEP + "min_resistance = ['1 MΩ']", "min_resistance"),
        ("station", "parity = 'mark'\n" + INSTRUMENT, "mark"),
        ("station", INSTRUMENT + "adress = 2", "adress"),
        ("station", INSTRUMENT + "address = 1.5", "address"),
    ],
)
def test_what_the_loader_refuses_for_its_form_the_schema_refuses(bench: Bench, kind: str, text: str, named: str) -> None:
    path = bench.folder / "wrong.toml"
    path.write_text(text)
    bench.ohmdeck("check", path, code=2)
    [mistake] = mistakes(schema_of(bench, kind), path)
    assert named in mistake


def test_a_step_may_have_a_key_that_only_a_users_profile_knows(bench: Bench) -> None:
    path = bench.folder / "plan.toml"
    path.write_text(STEP + "dwell = '2 s'")
    assert mistakes(schema_of(bench, "plan"), path) == []
