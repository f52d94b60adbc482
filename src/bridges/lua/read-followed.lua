-- For each of the receipts that is followed: its note, whether it is still in the inbox, and whether the job is there.
local followed, held, jobs = KEYS[1], KEYS[2], KEYS[3]
local found = {}

for _, receipt in ipairs(ARGV) do
  local note = redis.call("HGET", followed, receipt)
  if note then
    local job = cjson.decode(note)
    local body = redis.call("HGET", jobs, job.jobId)
    -- An id can be used again once its job has been removed.
    local present = body and redis.sha1hex(body) == job.sha
    found[#found + 1] = { receipt, note, redis.call("HEXISTS", held, receipt), present and 1 or 0 }
  end
end
return found
