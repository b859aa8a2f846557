-- KEYS: head, pages, inbox, events.
-- ARGV: token, previous seq, seq, segments expected, then for each command its
-- name, the index of its key, the number of its arguments, and those.
local head = redis.call('HMGET', KEYS[1], 'token', 'seq')
local holder, seq = head[1], head[2]
if not holder then return 'lost' end
if holder ~= ARGV[1] then return 'fenced' end
if seq == ARGV[3] then return 'ok' end
if seq ~= ARGV[2] or redis.call('HLEN', KEYS[2]) < tonumber(ARGV[4]) then return 'lost' end

local i = 5
while i <= #ARGV do
  local last = i + 2 + tonumber(ARGV[i + 2])
  redis.call(ARGV[i], KEYS[tonumber(ARGV[i + 1])], unpack(ARGV, i + 3, last))
  i = last + 1
end
return 'ok'
