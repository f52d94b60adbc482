local list, pop = KEYS[3], ARGV[5]

while hasRoom() do
  local body = redis.call(pop, list)
  if not body then break end
  hold(body, "", "")
end
return batch
