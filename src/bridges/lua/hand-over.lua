-- Pushes a Sidekiq job, unless an earlier attempt of the same task has.
local pushed, queues, list = KEYS[1], KEYS[2], KEYS[3]
local queue, job, memory = ARGV[1], ARGV[2], ARGV[3]

if redis.call("EXISTS", pushed) == 1 then return end
redis.call("SADD", queues, queue)
redis.call("LPUSH", list, job)
redis.call("SET", pushed, "", "PX", memory)
