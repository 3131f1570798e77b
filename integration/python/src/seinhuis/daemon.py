"""Working and watching stations."""

import os
from collections.abc import Generator, Iterable
from pathlib import Path
from typing import Self, TypeVar

import grpc

from seinhuis.field import Field, Metadata
from seinhuis.v1 import description_pb2, field_service_pb2, moves_pb2, state_pb2
from seinhuis.v1 import station_service_pb2 as service
from seinhuis.v1.station_service_pb2_grpc import StationServiceStub

DEFAULT_ADDRESS = "127.0.0.1:7346"
TIMEOUT_SECONDS = 10.0
PATIENCE_SECONDS = TIMEOUT_SECONDS  # Its earlier name.

Q = TypeVar("Q")
A = TypeVar("A")


class Daemon:
    """A connection to one daemon.

    `token` is an access token, and `trust` the file of a certificate for TLS. Without them,
    SEINHUIS_TOKEN and SEINHUIS_TRUST are read. With https:// and no `trust`, gRPC's own
    authorities are trusted.
    """

    def __init__(
        self,
        address: str = DEFAULT_ADDRESS,
        *,
        dutch: bool = False,
        token: str | None = None,
        trust: str | os.PathLike[str] | None = None,
    ) -> None:
        token = (os.environ.get("SEINHUIS_TOKEN", "") if token is None else token).strip()
        trust = trust or os.environ.get("SEINHUIS_TRUST")
        target = address.removeprefix("https://").removeprefix("http://").rstrip("/")
        if trust or address.startswith("https://"):
            trusted = Path(trust).read_bytes() if trust else None
            self.channel = grpc.secure_channel(target, grpc.ssl_channel_credentials(trusted))
        else:
            self.channel = grpc.insecure_channel(target)
        #: Carries the token. Pass it with each stream that you open on `channel` yourself.
        self.metadata: Metadata = (("authorization", f"Bearer {token}"),) if token else ()
        self.stub = StationServiceStub(self.channel)
        self.language = (
            description_pb2.LANGUAGE_DUTCH if dutch else description_pb2.LANGUAGE_ENGLISH
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.channel.close()

    def ask(self, call: "grpc.UnaryUnaryMultiCallable[Q, A]", request: Q) -> A:
        """Makes a call of any stub on `channel`, with the token."""
        return call(request, timeout=TIMEOUT_SECONDS, metadata=self.metadata)

    def stations(self) -> list[service.StationSummary]:
        """Every station file, also those that are faulty."""
        request = service.ListStationsRequest()
        return list(self.ask(self.stub.ListStations, request).stations)

    def station(self, name: str) -> "Station":
        return Station(self, name)


class Station:
    """One station of a daemon. Moves and states are written as in a drill."""

    def __init__(self, daemon: Daemon, name: str) -> None:
        self.daemon = daemon
        self.name = name

    def describe(self) -> description_pb2.Station:
        """Its posts, apparatus, locking and track plan."""
        request = service.DescribeStationRequest(station=self.name, language=self.daemon.language)
        return self.daemon.ask(self.daemon.stub.DescribeStation, request).station

    def state(self) -> state_pb2.Snapshot:
        """The present state of everything."""
        request = service.GetStateRequest(station=self.name, language=self.daemon.language)
        return self.daemon.ask(self.daemon.stub.GetState, request).snapshot

    def move(self, line: str) -> moves_pb2.MakeMoveResponse:
        """Makes a move, such as "T lever 10 reverse". See `accepted` and `reasons`."""
        request = moves_pb2.MakeMoveRequest(
            station=self.name, move=line, language=self.daemon.language
        )
        return self.daemon.ask(self.daemon.stub.MakeMove, request)

    def why(self, question: str) -> moves_pb2.ExplainResponse:
        """Whether a move is free, or states such as "signal D1 clear" hold; and if not, why."""
        request = moves_pb2.ExplainRequest(
            station=self.name, question=question, language=self.daemon.language
        )
        return self.daemon.ask(self.daemon.stub.Explain, request)

    def watch(
        self, *, free_moves: bool = False, timeout: float | None = None
    ) -> Generator[service.WatchResponse, None, None]:
        """A snapshot, and then every change. It starts when the first is asked for."""
        request = service.WatchRequest(
            station=self.name, language=self.daemon.language, free_moves=free_moves
        )
        call = self.daemon.stub.Watch(request, timeout=timeout, metadata=self.daemon.metadata)
        try:
            yield from call
        finally:
            call.cancel()

    def claim(self, client: str, elements: Iterable[str] | None = None) -> Field:
        """Takes over these things in the field, or else all signals, points and sections."""
        claim = field_service_pb2.Claim(
            station=self.name, client=client, elements=elements, all=elements is None
        )
        return Field(self.daemon.channel, claim, self.daemon.metadata)
