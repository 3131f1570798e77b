"""A typed client for the Seinhuis interlocking daemon.

`Daemon`, `Station` and `Field` are thin: they pass on the API's own messages, from `seinhuis.v1`.
A refused move is an answer. Everything else that goes wrong raises `grpc.RpcError`.
"""

from seinhuis.daemon import DEFAULT_ADDRESS, Daemon, Station
from seinhuis.field import Field

__all__ = ["DEFAULT_ADDRESS", "Daemon", "Field", "Station"]
