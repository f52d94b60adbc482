-- Applies each write whose record has the expected version, with one command for all the records that need it.
--
-- Input: the channel that announces messages, then ten fields for each write. `false` means "none" or "no change".
--   key, expected stamp, next record, list to leave, list to join, rank,
--   due time (`true` removes it), attachments by slot (`true` removes one), lane, message
-- Output: a letter for each write: (a)pplied, (c)onflict, or refused because Redis is (f)ull.
local FIELDS = 10

local keys, creates = {}, false
for at = 2, #input, FIELDS do
  keys[#keys + 1] = input[at]
  creates = creates or not input[at + 1]
end
local records = redis.call('HMGET', prefix .. 'records', unpack(keys))

-- This changes nothing, and fails if Redis is out of memory. Existing records may still change, so that work drains.
local probe = creates and redis.pcall('SET', prefix, '', 'XX')
local full = type(probe) == 'table' and probe.err ~= nil
writeEvenIfFull()

local results, sets, deletes, leaves, joins, dues, lanes = {}, {}, {}, {}, {}, {}, {}
for index, record in ipairs(records) do
  local at = 2 + (index - 1) * FIELDS
  local key, expected, value, leave, join, rank, due, attachments, lane, body = unpack(input, at, at + FIELDS - 1)
  if (record and string.sub(record, 1, expected and #expected or 0)) ~= expected then
    results[index] = 'c'
  elseif full and not expected then
    results[index] = 'f'
  else
    results[index] = 'a'
    if value then gather(sets, 'records', key, value) else gather(deletes, 'records', key) end
    if leave then gather(leaves, leave, key) end
    if join then gather(joins, join, rank, key) end
    if due == true then gather(dues, 'ZREM', key) elseif due then gather(dues, 'ZADD', due, key) end
    if lane then gather(lanes, lane, body) end
    for slot = 1, attachments and #SLOTS or 0 do
      local bytes = attachments[slot]
      if bytes == true then gather(deletes, SLOTS[slot], key) elseif bytes then gather(sets, SLOTS[slot], key, bytes) end
    end
  end
end

for hash, fields in pairs(sets) do redis.call('HSET', prefix .. hash, unpack(fields)) end
for hash, fields in pairs(deletes) do redis.call('HDEL', prefix .. hash, unpack(fields)) end
for command, entries in pairs(dues) do redis.call(command, prefix .. 'due', unpack(entries)) end

-- "lists" names every list that is not empty. Joins come first: a busy set that was emptied would be made again in
-- Redis's compact form, where each insert walks it.
for list, entries in pairs(joins) do
  local name = prefix .. 'list:' .. list
  if not leaves[list] and redis.call('EXISTS', name) == 0 then redis.call('ZADD', prefix .. 'lists', '0', list) end
  redis.call('ZADD', name, unpack(entries))
end
for list, members in pairs(leaves) do
  local name = prefix .. 'list:' .. list
  redis.call('ZREM', name, unpack(members))
  if not joins[list] and redis.call('EXISTS', name) == 0 then redis.call('ZREM', prefix .. 'lists', list) end
end

push('RPUSH', lanes, input[1])
return table.concat(results)
