"""Runs the tasks of the queue "python": ./run worker"""

import asyncio
import logging
import os
from collections import Counter

from connection import connect
from runtime import PermanentError, Worker


async def add(numbers: dict[str, float]) -> float:
    if not isinstance(numbers, dict) or not {"a", "b"} <= numbers.keys():
        raise PermanentError("sum needs a and b")
    return numbers["a"] + numbers["b"]


async def count(words: list[str]) -> dict[str, int]:
    return Counter(words)


async def sleep(seconds: float) -> float:
    await asyncio.sleep(seconds)
    return seconds


async def main() -> None:
    async with connect() as channel:
        await Worker(
            channel,
            queue="python",
            handlers={"sum": add, "count": count, "sleep": sleep},
            concurrency=int(os.environ.get("WORKER_CONCURRENCY", "10")),
            grace=float(os.environ.get("WORKER_GRACE_SECONDS", "25")),
        ).run()


if __name__ == "__main__":
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")
    asyncio.run(main())
