"""A gateway to a Spark Connect server that refuses what Databricks serverless compute refuses."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import grpc
from pyspark.sql.connect.proto import base_pb2

ALLOWED = {"spark.sql.ansi.enabled", "spark.sql.session.timeZone", "spark.sql.shuffle.partitions"}
# PySpark's own client cannot work without reading these.
READABLE = (
    "spark.sql.execution.",
    "spark.sql.session.",
    "spark.sql.timestampType",
    "spark.python.",
)
READABLE += ("spark.sql.pyspark.", "spark.sql.repl.", "spark.sql.legacy.", "spark.sql.connect.")
CACHING = {"persist", "unpersist", "cache_table", "uncache_table", "clear_cache"}


def _fields(message):
    """The names and values of all that is set in a request, at any depth."""
    for field, value in message.ListFields():
        yield field.name, value
        if hasattr(value, "values") and not hasattr(value, "ListFields"):  # a map
            yield from ((field.name, inner) for inner in value.values())
        for inner in (
            [value] if hasattr(value, "ListFields") else value if field.message_type else []
        ):
            if hasattr(inner, "ListFields"):
                yield from _fields(inner)


def _refusal(request):
    if isinstance(request, base_pb2.ConfigRequest):
        kind = request.operation.WhichOneof("op_type")
        operation = getattr(request.operation, kind)
        keys = [*getattr(operation, "keys", []), *(p.key for p in getattr(operation, "pairs", []))]
        for key in keys:
            if key not in ALLOWED and not (kind.startswith("get") and key.startswith(READABLE)):
                return f"setting {key}"
    fields = list(_fields(request))
    for name, value in fields:
        places = value if name == "paths" else [value] if name in ("path", "options") else []
        if any(isinstance(place, str) and place.lower().startswith("file:") for place in places):
            return "file: path"
    names = {name for name, _ in fields}
    return "checkpoint" if "checkpoint_command" in names else "cache" if names & CACHING else None


def _handler(method, upstream, refused, allowed):
    parse = getattr(base_pb2, method.input_type.name).FromString
    kind = "_".join(
        "stream" if streams else "unary"
        for streams in (
            method.name == "AddArtifacts",
            method.output_type.name.startswith("Execute"),
        )
    )
    call = getattr(upstream, kind)(f"/{method.containing_service.full_name}/{method.name}")

    def relay(request, context):
        if isinstance(request, bytes) and (what := _refusal(parse(request))) not in (
            None,
            *allowed,
        ):
            refused.add(what)
            context.abort(grpc.StatusCode.PERMISSION_DENIED, f"{what} is not available here")
        try:
            reply = call(request)
            yield from [reply] if kind.endswith("unary") else reply
        except grpc.RpcError as error:
            context.set_trailing_metadata(error.trailing_metadata())
            context.abort(error.code(), error.details())

    behaviour = relay if kind.endswith("stream") else lambda *args: next(relay(*args))
    return getattr(grpc, f"{kind}_rpc_method_handler")(behaviour)


@contextmanager
def gateway(port, allowed=()):
    """Yield the URL of a gateway to the server on ``port``, and the set of what it has refused."""
    service, refused = base_pb2.DESCRIPTOR.services_by_name["SparkConnectService"], set()
    with grpc.insecure_channel(f"127.0.0.1:{port}") as upstream, ThreadPoolExecutor(16) as pool:
        methods = {
            method.name: _handler(method, upstream, refused, allowed) for method in service.methods
        }
        server = grpc.server(
            pool, [grpc.method_handlers_generic_handler(service.full_name, methods)]
        )
        ours = server.add_insecure_port("127.0.0.1:0")
        server.start()
        try:
            yield f"sc://127.0.0.1:{ours}", refused
        finally:
            server.stop(0).wait()
