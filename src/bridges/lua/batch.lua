-- The start of every script that takes a batch of jobs. ARGV[5] and later are that script's own.
local stem, lease, mostJobs, mostBytes = ARGV[1], tonumber(ARGV[2]), tonumber(ARGV[3]), tonumber(ARGV[4])
local batch, bytes = {}, 0

local function hasRoom()
  return #batch < mostJobs and bytes < mostBytes
end

local function lend(receipt, takenAt, body, dueAt, jobId)
  redis.call("ZADD", leases, now + lease, receipt)
  batch[#batch + 1] = { receipt, now - takenAt, body, dueAt, jobId }
  bytes = bytes + #body
end

local function hold(body, dueAt, jobId)
  local receipt = string.format("%s-%03d", stem, #batch)
  redis.call("HSET", held, receipt, cmsgpack.pack(now, body, dueAt, jobId))
  lend(receipt, now, body, dueAt, jobId)
  return receipt
end

-- Jobs that were left behind go first, and alone, so that the inbox stays small while Baton is away.
for _, receipt in ipairs(redis.call("ZRANGEBYSCORE", leases, "-inf", now, "LIMIT", 0, mostJobs)) do
  if not hasRoom() then break end
  local entry = redis.call("HGET", held, receipt)
  if entry then lend(receipt, cmsgpack.unpack(entry)) else redis.call("ZREM", leases, receipt) end
end
if #batch > 0 then return batch end
