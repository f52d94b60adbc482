-- Makes a write that leaves nothing behind. A replica that has it has every earlier write too.
writeEvenIfFull()
redis.call('SET', prefix, '')
redis.call('DEL', prefix)
