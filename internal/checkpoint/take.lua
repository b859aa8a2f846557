-- KEYS: head. ARGV: new token, format, the token to take over from.
local head = redis.call('HMGET', KEYS[1], 'format', 'token')
local format, holder = head[1], head[2]
if format and (tonumber(format) or 0) > tonumber(ARGV[2]) then return 'newer' end
if holder == ARGV[1] then return 'ok' end
if holder and holder ~= ARGV[3] then return 'fenced' end
redis.call('HSET', KEYS[1], 'format', ARGV[2], 'token', ARGV[1], 'seq', '0')
return 'ok'
