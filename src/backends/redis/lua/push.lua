-- Input: the channel that announces messages, RPUSH or LPUSH, whether to go ahead on a full Redis, then a lane and a
-- body for each message.
if input[3] then writeEvenIfFull() end
local lanes = {}
for at = 4, #input, 2 do gather(lanes, input[at], input[at + 1]) end
push(input[2], lanes, input[1])
