-- Takes the given members of a sorted set, unless someone else already has.
local set = KEYS[3]

for i = 5, #ARGV do
  if not hasRoom() then break end
  local dueAt = redis.call("ZSCORE", set, ARGV[i])
  if dueAt then
    redis.call("ZREM", set, ARGV[i])
    hold(ARGV[i], dueAt, "")
  end
end
return batch
