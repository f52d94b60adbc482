-- Reads records and their attachments at one instant.
--
-- Input: the keys of the records, then for each slot the keys whose attachment is wanted.
-- Output: the values, in the same shape.
local values = {}
for index, keys in ipairs(input) do
  values[index] = #keys == 0 and {} or redis.call('HMGET', prefix .. (SLOTS[index - 1] or 'records'), unpack(keys))
end
return values
