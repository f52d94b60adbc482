"""The channel to the Baton server that BATON_SERVER names."""

import os

import grpc

_API_KEY = os.environ.get("BATON_API_KEY")

# Pass these to every call. Waiting for the channel lets a call outlast a short restart of the server.
CALL = {
    "timeout": 10,
    "wait_for_ready": True,
    "metadata": [("authorization", f"Bearer {_API_KEY}")] if _API_KEY else [],
}


def connect() -> grpc.aio.Channel:
    scheme, _, address = (os.environ.get("BATON_SERVER") or "127.0.0.1:50051").rpartition("://")
    options = [("grpc.max_reconnect_backoff_ms", 1000), ("grpc.keepalive_time_ms", 10_000)]
    if scheme == "grpcs":
        return grpc.aio.secure_channel(address, grpc.ssl_channel_credentials(), options)
    return grpc.aio.insecure_channel(address, options)
