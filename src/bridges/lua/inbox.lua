-- The start of every script that moves jobs into an inbox or out of it.
local held, leases = KEYS[1], KEYS[2]

local time = redis.call("TIME")
local now = time[1] * 1000 + math.floor(time[2] / 1000)

-- These remove nothing. A script that fails is not undone, so a key of the wrong type must stop it here, before a job
-- has left its queue. And a full Redis lets a script go on writing if it began with a removal.
redis.call("HDEL", held, "")
redis.call("ZREM", leases, "")
