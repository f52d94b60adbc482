-- Input: lanes. Output: the length of each.
local lengths = {}
for index, lane in ipairs(input) do lengths[index] = redis.call('LLEN', prefix .. 'lane:' .. lane) end
return lengths
