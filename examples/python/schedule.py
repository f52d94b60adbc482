"""Schedules a chain whose steps run in TypeScript, Python and Go: ./run schedule [CRON [TEXT]]"""

import asyncio
import json
import sys

from baton.v1.schedule_service_pb2 import PutScheduleRequest, ScheduleSpec
from baton.v1.schedule_service_pb2_grpc import ScheduleServiceStub
from baton.v1.task_pb2 import ChainSpec, StepSpec, TaskSpec
from connection import CALL, connect


async def main(cron: str = "*/5 * * * * *", text: str = "Pass the baton, then pass it on, and pass it back") -> None:
    # A step with no payload gets the result of the step before it.
    tasks = [
        TaskSpec(name="split", queue="typescript", payload=json.dumps(text).encode()),
        TaskSpec(name="count", queue="python"),
        TaskSpec(name="top", queue="go"),
    ]
    spec = ScheduleSpec(name="top-word", cron=cron, chain=ChainSpec(steps=[StepSpec(tasks=[task]) for task in tasks]))
    async with connect() as channel:
        reply = await ScheduleServiceStub(channel).PutSchedule(PutScheduleRequest(schedule=spec), **CALL)
    print(f"{spec.name}: {reply.schedule.description}")


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
