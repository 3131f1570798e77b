"""Being the field of a station: taking commands and reporting detection."""

from collections.abc import Iterator
from queue import SimpleQueue
from typing import Self

import grpc

from seinhuis.v1.field_service_pb2 import AttachRequest, AttachResponse, Claim, Report
from seinhuis.v1.field_service_pb2_grpc import FieldServiceStub
from seinhuis.v1.state_pb2 import FieldState

Metadata = tuple[tuple[str, str], ...]


class Field:
    """A claim on things in the field. When it ends, they all become unknown.

    Iterate over it for what the daemon says. `report` may be called from any thread.
    """

    def __init__(self, channel: grpc.Channel, claim: Claim, metadata: Metadata = ()) -> None:
        self._requests: SimpleQueue[AttachRequest | None] = SimpleQueue()
        self._requests.put(AttachRequest(claim=claim))
        requests = iter(self._requests.get, None)
        self._responses = FieldServiceStub(channel).Attach(requests, metadata=metadata)
        try:
            first = next(self._responses)
        except grpc.RpcError:
            self.close()
            raise
        #: What is claimed, in its standard words. A reload can change it.
        self.elements = list(first.claimed.elements)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __iter__(self) -> Iterator[AttachResponse]:
        for response in self._responses:
            if response.HasField("claimed"):
                self.elements = list(response.claimed.elements)
            yield response

    def report(self, element: str, state: FieldState.ValueType) -> None:
        """Tells what is detected, such as ("points 33", FIELD_STATE_LEFT)."""
        self._requests.put(AttachRequest(report=Report(element=element, state=state)))

    def close(self) -> None:
        self._requests.put(None)
