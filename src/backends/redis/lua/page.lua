-- Reads pages of sorted sets. Redis can seek to a score or to a member, but not to a place among equal scores.
--
-- Input: for each page { set, limit, descending, rank and key to start beyond or false, highest rank or false }.
-- Output: for each page { key, rank, key, rank, ... }.

-- Lua's own `<` follows the server's locale.
local function precedes(a, b)
  for index = 1, math.min(#a, #b) do
    local x, y = string.byte(a, index), string.byte(b, index)
    if x ~= y then return x < y end
  end
  return #a < #b
end

-- How many entries come before this place, and with `inclusive` at it.
local function position(set, rank, key, inclusive)
  local low, high = redis.call('ZCOUNT', set, '-inf', '(' .. rank), redis.call('ZCOUNT', set, '-inf', rank)
  while low < high do
    local middle = math.floor((low + high) / 2)
    local member = redis.call('ZRANGE', set, middle, middle)[1]
    if precedes(member, key) or (inclusive and member == key) then low = middle + 1 else high = middle end
  end
  return low
end

local pages = {}
for index, query in ipairs(input) do
  local name, limit, descending, rank, key, highest = unpack(query)
  local set, first = prefix .. name, 0
  if rank and descending then
    first = redis.call('ZCARD', set) - position(set, rank, key, false)
  elseif rank then
    first = position(set, rank, key, true)
  end
  local last = first + limit - 1
  if highest then last = math.min(last, redis.call('ZCOUNT', set, '-inf', highest) - 1) end
  pages[index] = last < first and {} or redis.call(descending and 'ZREVRANGE' or 'ZRANGE', set, first, last, 'WITHSCORES')
end
return pages
