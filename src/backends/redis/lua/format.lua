-- Marks an unmarked namespace.
--
-- Input: { the marker to write }. Output: { the marker in force, the server's seconds, microseconds }.
local marker = redis.call('GET', prefix .. 'format')
if not marker then
  marker = input[1]
  writeEvenIfFull()
  redis.call('SET', prefix .. 'format', marker)
end
return { marker, unpack(redis.call('TIME')) }
