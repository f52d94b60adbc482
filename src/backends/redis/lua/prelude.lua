-- Starts every script. A script works on one partition: KEYS[1] is the prefix of its keys, and ARGV[1] is the input.
local prefix = KEYS[1]
local input = cmsgpack.unpack(ARGV[1])
local SLOTS = { 'payload', 'result', 'checkpoint', 'fallback' }

-- While Cluster moves a slot, its keys are split between two nodes. Asking for two keys that do not exist fails on
-- both, so a script stops here and not halfway.
redis.call('EXISTS', prefix, prefix .. '-')

-- A full Redis refuses a script's writes only until it has made one that needs no memory.
local function writeEvenIfFull()
  redis.call('DEL', prefix)
end

-- Collects values by name, so that one command can carry them all.
local function gather(groups, name, first, second)
  local group = groups[name]
  if not group then
    groups[name] = { first, second }
  else
    local size = #group
    group[size + 1], group[size + 2] = first, second
  end
end

-- A lane is named "priority:queue". Receivers wait only on empty lanes, so only a lane that was empty is announced.
local function push(command, lanes, channel)
  for lane, bodies in pairs(lanes) do
    if redis.call(command, prefix .. 'lane:' .. lane, unpack(bodies)) == #bodies then
      redis.pcall('PUBLISH', channel, string.sub(lane, 3))
    end
  end
end
