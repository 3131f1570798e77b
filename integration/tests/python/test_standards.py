"""Independent implementations agree with what the daemon offers to tools."""

import json
import tomllib

import grpc
import jsonschema
import pytest
from google.protobuf.descriptor_pool import DescriptorPool
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)


@pytest.mark.parametrize("service", ["", "seinhuis.v1.StationService", "seinhuis.v1.FieldService"])
def test_health(served, service):
    stub = health_pb2_grpc.HealthStub(served.daemon.channel)
    answer = stub.Check(health_pb2.HealthCheckRequest(service=service))
    assert answer.status == health_pb2.HealthCheckResponse.SERVING


def test_reflection(served):
    database = ProtoReflectionDescriptorDatabase(served.daemon.channel)
    assert "grpc.health.v1.Health" in database.get_services()
    service = DescriptorPool(database).FindServiceByName("seinhuis.v1.StationService")
    assert "move" in service.methods_by_name["MakeMove"].input_type.fields_by_name


def test_the_schema_accepts_every_station_and_refuses_a_slip(served):
    schema = json.loads((served.folder / "station.schema.json").read_text())
    jsonschema.Draft7Validator.check_schema(schema)
    for station in served.daemon.stations():
        file = served.folder / f"{station.station}.toml"
        jsonschema.validate(tomllib.loads(file.read_text(encoding="utf-8")), schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"post": {"T": {"lever": {"1": {"lock": []}}}}}, schema)


def test_errors_have_their_codes(served):
    with pytest.raises(grpc.RpcError) as unknown:
        served.daemon.station("nowhere").describe()
    assert unknown.value.code() == grpc.StatusCode.NOT_FOUND
    with pytest.raises(grpc.RpcError) as slip:
        served.daemon.station("wijlre").claim("test", ["points 99"])
    assert slip.value.code() == grpc.StatusCode.INVALID_ARGUMENT
