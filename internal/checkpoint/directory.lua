-- KEYS: a topic's directory, which maps a key to the partitions that have it.
-- ARGV: 'add' or 'remove', a partition, then keys.
-- Returns the other partitions of each key.
local mine, others = ARGV[2] .. ',', {}
for i = 3, #ARGV do
  local stored = redis.call('HGET', KEYS[1], ARGV[i]) or ''
  local rest = stored
  local at = string.find(',' .. stored, ',' .. mine, 1, true)
  if at then rest = string.sub(stored, 1, at - 1) .. string.sub(stored, at + #mine) end
  if ARGV[1] == 'add' then
    if not at then redis.call('HSET', KEYS[1], ARGV[i], stored .. mine) end
  elseif rest == '' then
    redis.call('HDEL', KEYS[1], ARGV[i])
  else
    redis.call('HSET', KEYS[1], ARGV[i], rest)
  end
  others[i - 2] = rest
end
return others
