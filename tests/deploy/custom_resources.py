"""Validates the Strimzi example and the chart's monitoring: `python -m tests.deploy.custom_resources CRD_FOLDER`."""

import sys
from pathlib import Path

import jsonschema
import yaml

from tests.deploy.chart import EVERYTHING, render
from tests.support import ROOT


def documents(folder):
    return [
        each for path in sorted(folder.glob("*.yaml")) for each in yaml.load_all(path.read_text(), yaml.CSafeLoader)
    ]


def strict(schema):
    """Kubernetes would drop a field that it does not know, in silence."""
    found = dict(schema)
    if "properties" in schema:
        found["properties"] = {name: strict(each) for name, each in schema["properties"].items()}
        found.setdefault("additionalProperties", schema.get("x-kubernetes-preserve-unknown-fields", False))
    if "items" in schema:
        found["items"] = strict(schema["items"])
    return found


def main(folder):
    schemas = {
        (f"{each['spec']['group']}/{version['name']}", each["spec"]["names"]["kind"]): version["schema"]
        for each in documents(Path(folder))
        for version in each["spec"]["versions"]
    }
    ours = [each for each in documents(ROOT / "deploy/strimzi") if "kind" in each]
    ours += [each for each in render(EVERYTHING) if "coreos" in each["apiVersion"]]
    for each in ours:
        schema = strict(schemas[each["apiVersion"], each["kind"]]["openAPIV3Schema"])
        validator = jsonschema.Draft4Validator(schema)
        validator.validate(each)
        assert not validator.is_valid(each | {"spec": each["spec"] | {"misspelt": 1}})
    print(f"{len(ours)} custom resources are valid")


if __name__ == "__main__":
    main(*sys.argv[1:])
