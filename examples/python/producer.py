"""Adds one task and prints its result: ./run producer [NAME JSON]"""

import asyncio
import sys
import uuid
from datetime import timedelta

from baton.v1.task_pb2 import TASK_STATE_CANCELLED, TASK_STATE_FAILED, TASK_STATE_SUCCEEDED, TaskSpec
from baton.v1.task_service_pb2 import AddTaskRequest, GetTaskRequest
from baton.v1.task_service_pb2_grpc import TaskServiceStub
from connection import CALL, connect


async def main(name: str = "sum", payload: str = '{"a": 5, "b": 4}') -> str | None:
    async with connect() as channel:
        tasks = TaskServiceStub(channel)
        # With an id of our own, the call is safe to repeat after an error.
        spec = TaskSpec(id=str(uuid.uuid4()), name=name, queue="python", payload=payload.encode())
        await tasks.AddTask(AddTaskRequest(task=spec, watch=True), **CALL)
        while True:
            task = (await tasks.GetTask(GetTaskRequest(id=spec.id, wait=timedelta(seconds=5)), **CALL)).task
            if task.state == TASK_STATE_SUCCEEDED:
                print(task.result.decode())
                return None
            if task.state in (TASK_STATE_FAILED, TASK_STATE_CANCELLED):
                return f"task {task.id} did not succeed: {task.errors[-1].message}"


if __name__ == "__main__":
    sys.exit(asyncio.run(main(*sys.argv[1:])))
