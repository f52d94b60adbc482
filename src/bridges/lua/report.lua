-- Tells Bee-Queue's producers about one job. Nothing happens if the note has changed, so each event goes out once.
local followed, jobs, finished = KEYS[1], KEYS[2], KEYS[3]
local receipt, expected, nextNote, record, channel = unpack(ARGV, 1, 5)

if redis.call("HGET", followed, receipt) ~= expected then return end
local job = cjson.decode(expected)
local body = redis.call("HGET", jobs, job.jobId)

if body and redis.sha1hex(body) == job.sha then
  if nextNote == "" and record == "" then
    redis.call("HDEL", jobs, job.jobId)
  elseif nextNote == "" then
    redis.call("SADD", finished, job.jobId)
    redis.call("HSET", jobs, job.jobId, record)
  end
  for i = 6, #ARGV do redis.call("PUBLISH", channel, ARGV[i]) end
end
if nextNote == "" then redis.call("HDEL", followed, receipt) else redis.call("HSET", followed, receipt, nextNote) end
