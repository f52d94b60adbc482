-- Members of a sorted set by rank, as far as those that are due within so many seconds.
local set, offset, size, ahead = KEYS[1], tonumber(ARGV[1]), tonumber(ARGV[2]), tonumber(ARGV[3])

local time = redis.call("TIME")
local due = redis.call("ZCOUNT", set, "-inf", time[1] + time[2] / 1e6 + ahead)
if due <= offset then return {} end
return redis.call("ZRANGE", set, offset, math.min(offset + size, due) - 1)
