-- Input: { the start of the names of the lists to count }. No UTF-8 text holds the byte 255.
-- Output: { name, size } for each.
local counts = {}
for index, list in ipairs(redis.call('ZRANGEBYLEX', prefix .. 'lists', '[' .. input[1], '(' .. input[1] .. '\255')) do
  counts[index] = { list, redis.call('ZCARD', prefix .. 'list:' .. list) }
end
return counts
