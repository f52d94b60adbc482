"""Baton's worker protocol, for handlers that are coroutines and take and give JSON."""

import asyncio
import contextlib
import json
import logging
import os
import signal
import socket
import time
import traceback
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import grpc

from baton.v1 import worker_service_pb2 as pb
from baton.v1.worker_service_pb2_grpc import WorkerServiceStub
from connection import CALL

log = logging.getLogger("baton")

# A handler is cancelled when its attempt must stop. It must not block: give such work to asyncio.to_thread.
Handler = Callable[[Any], Awaitable[Any]]

MAX_RESULT_BYTES = 1 << 20


class PermanentError(Exception):
    """Fails the task whatever retries it has left."""


@dataclass
class Run:
    attempt: pb.Attempt
    handling: asyncio.Task[pb.Outcome]
    lease_ends: float


class Worker:
    def __init__(
        self, channel: grpc.aio.Channel, *, queue: str, handlers: dict[str, Handler], concurrency: int, grace: float
    ) -> None:
        self.stub = WorkerServiceStub(channel)
        self.id = f"{socket.gethostname()}:{os.getpid()}"
        self.queue, self.handlers, self.concurrency, self.grace = queue, handlers, concurrency, grace
        self.runs: dict[str, Run] = {}
        self.lease = 1.0
        self.stopping = False
        self.changed = asyncio.Event()

    async def run(self) -> None:
        """Works until SIGTERM or SIGINT. Tasks that are still running after the grace are handed back."""
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, self.stop)
        log.info("worker %s is taking tasks from %s", self.id, self.queue)
        async with asyncio.TaskGroup() as group:
            heartbeats = group.create_task(self.send_heartbeats())
            while not self.stopping or self.runs:
                self.changed.clear()
                alone = any(run.attempt.run_alone for run in self.runs.values())
                if self.stopping or alone or len(self.runs) >= self.concurrency:
                    await self.changed.wait()
                    continue
                for attempt in await self.claim():
                    group.create_task(self.finish(self.start(attempt)))
            heartbeats.cancel()
        with contextlib.suppress(grpc.aio.AioRpcError):
            await self.stub.RetireWorker(pb.RetireWorkerRequest(worker_id=self.id), **CALL | {"timeout": 1})

    def stop(self) -> None:
        log.info("draining")
        self.stopping = True
        self.changed.set()
        asyncio.get_running_loop().call_later(self.grace, lambda: [run.handling.cancel() for run in self.runs.values()])

    async def claim(self) -> list[pb.Attempt]:
        # The wait is short because it is never cancelled: a cancel could cross with an answer that holds tasks.
        request = pb.ClaimTasksRequest(
            worker_id=self.id,
            queues=[self.queue],
            names=self.handlers,
            max_tasks=self.concurrency - len(self.runs),
            wait=timedelta(seconds=2),
        )
        try:
            reply = await self.stub.ClaimTasks(request, **CALL)
        except grpc.aio.AioRpcError as error:
            await pause("claim", error)
            return []
        self.lease = reply.lease_duration.ToTimedelta().total_seconds()
        return list(reply.attempts)

    def start(self, attempt: pb.Attempt) -> Run:
        after = [run.handling for run in self.runs.values() if attempt.run_alone]
        run = Run(attempt, asyncio.create_task(self.handle(attempt, after)), time.monotonic() + self.lease)
        self.runs[attempt.lease] = run
        if self.stopping:
            run.handling.cancel()  # It was claimed as the signal came, and is handed straight back.
        return run

    async def handle(self, attempt: pb.Attempt, after: list[asyncio.Task]) -> pb.Outcome:
        try:
            async with asyncio.timeout(attempt.timeout.ToTimedelta().total_seconds()) as limit:
                if after:
                    await asyncio.wait(after)
                log.info("task %s started", attempt.task_id)
                value = await self.handlers[attempt.name](json.loads(attempt.payload or "null"))
            result = json.dumps(value, allow_nan=False).encode()
            if len(result) > MAX_RESULT_BYTES:
                raise PermanentError(f"the result is {len(result)} bytes, and at most 1 MiB can be sent")
            return pb.Outcome(success=pb.Success(result=result))
        except (Exception, asyncio.CancelledError) as error:
            # A handler also gets this error from awaiting something that was cancelled, and that is a failure.
            if isinstance(error, asyncio.CancelledError) and asyncio.current_task().cancelling():
                raise
            failure = pb.Failure(
                message=encodable(f"{type(error).__name__}: {error}"),
                stack=encodable(traceback.format_exc()),
                permanent=isinstance(error, PermanentError),
                timed_out=limit.expired(),
            )
            return pb.Outcome(failure=failure)

    async def finish(self, run: Run) -> None:
        """Waits for the handler, stops it if the lease runs out, and reports for as long as the lease holds."""
        while not run.handling.done():
            if (left := run.lease_ends - time.monotonic()) <= 0:
                run.handling.cancel()
            await asyncio.wait([run.handling], timeout=left if left > 0 else None)
        outcome = pb.Outcome(release=pb.Release()) if run.handling.cancelled() else run.handling.result()
        log.info("task %s ended", run.attempt.task_id)
        outcome.lease = run.attempt.lease
        while time.monotonic() < run.lease_ends:
            try:
                await self.stub.FinishTasks(pb.FinishTasksRequest(outcomes=[outcome]), **CALL)
                break
            except grpc.aio.AioRpcError as error:
                await pause("finish", error)
        del self.runs[run.attempt.lease]
        self.changed.set()

    async def send_heartbeats(self) -> None:
        while True:
            runs, sent = dict(self.runs), time.monotonic()
            if not runs:
                await asyncio.sleep(0.1)
                continue
            # The server renews at once, then holds its answer until it revokes a lease or the wait ends.
            wait = timedelta(seconds=min(1, self.lease / 3))
            request = pb.HeartbeatRequest(renewals=[pb.Renewal(lease=lease) for lease in runs], wait=wait)
            try:
                reply = await self.stub.Heartbeat(request, **CALL)
            except grpc.aio.AioRpcError as error:
                await pause("send a heartbeat", error)
                continue
            revoked = {revocation.lease for revocation in reply.revoked}
            for lease, run in runs.items():
                run.lease_ends = 0 if lease in revoked else sent + self.lease
                if lease in revoked and not run.handling.cancelling():
                    run.handling.cancel()
            # A handler may take a while to stop, and until then its lease would be revoked again at once.
            await asyncio.sleep(0.1 if revoked else 0)


async def pause(what: str, error: grpc.aio.AioRpcError) -> None:
    log.warning("cannot %s, and will try again: %s", what, error.details())
    await asyncio.sleep(0.5)


def encodable(text: str) -> str:
    """Protobuf refuses half a character, and the server keeps only a few kilobytes."""
    return text[:4096].encode(errors="replace").decode()
