-- Input: the number of priorities, the most messages in all, then each queue with the most that it may supply.
-- Output: for each lane that had any, { queue, priority, its messages on a line each }.
local taken, left = {}, input[2]
for at = 3, #input, 2 do
  local queue, share = input[at], math.min(input[at + 1], left)
  local lanes = {}
  for level = 1, share > 0 and input[1] or 0 do lanes[level] = prefix .. 'lane:' .. (level - 1) .. ':' .. queue end
  local filled = share > 0 and redis.call('EXISTS', unpack(lanes)) or 0
  for level, lane in ipairs(lanes) do
    if filled == 0 or share == 0 then break end
    local bodies = redis.call('LPOP', lane, share)
    if bodies then
      taken[#taken + 1] = { queue, level - 1, table.concat(bodies, '\n') }
      filled, share, left = filled - 1, share - #bodies, left - #bodies
    end
  end
end
return taken
