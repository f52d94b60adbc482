-- The ids stay out of Bee-Queue's `active` list, where a check for stalled jobs would queue them again.
local waiting, delayed, jobs, followed, ahead = KEYS[3], KEYS[4], KEYS[5], KEYS[6], tonumber(ARGV[5])
redis.call("HDEL", followed, "")
redis.call("HEXISTS", jobs, "")

local function follow(jobId, dueAt)
  local body = redis.call("HGET", jobs, jobId) or ""
  local receipt = hold(body, dueAt, jobId)
  redis.call("HSET", followed, receipt, cjson.encode({ jobId = jobId, sha = redis.sha1hex(body) }))
end

-- Delayed jobs get at most half of a batch, so that neither kind holds up the other.
local due = redis.call("ZRANGEBYSCORE", delayed, "-inf", now + ahead, "WITHSCORES", "LIMIT", 0, math.ceil(mostJobs / 2))
redis.call("LLEN", waiting)
for i = 1, #due, 2 do
  if not hasRoom() then break end
  redis.call("ZREM", delayed, due[i])
  follow(due[i], due[i + 1])
end
while hasRoom() do
  local jobId = redis.call("RPOP", waiting)
  if not jobId then break end
  follow(jobId, "")
end
return batch
