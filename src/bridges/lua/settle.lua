-- Each job comes as a receipt, a fate, and an entry for the dead list. Only the first to settle a job is heard.
local dead = KEYS[3]

for i = 1, #ARGV, 3 do
  local receipt, fate = ARGV[i], ARGV[i + 1]
  if fate == "again" then
    redis.call("ZADD", leases, "XX", 0, receipt)
  elseif redis.call("HEXISTS", held, receipt) == 1 then
    if fate == "dead" then redis.call("RPUSH", dead, ARGV[i + 2]) end
    redis.call("HDEL", held, receipt)
    redis.call("ZREM", leases, receipt)
  end
end
