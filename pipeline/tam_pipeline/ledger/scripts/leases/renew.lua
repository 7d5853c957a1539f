#!lua flags=allow-oom
-- A Celery worker's sign of life: it renews its leases and learns which work is now pointless.
-- A lease that has expired but was not yet reaped is renewed too, as after an outage.
--
-- Arguments: Celery worker's name, its processes (0 when it leaves), lease in microseconds,
--            then for each lease: token, the id of the round being solved (or "")
-- Reply:     the tokens whose round was cancelled or taken over
-- Writes:    leases, celery-workers

local name, processes, lease = take(), take(), take()
local lost = {}

if processes == '0' then
  redis.call('HDEL', key('celery-workers'), name)
else
  redis.call('HSET', key('celery-workers'), name, digits(now) .. ' ' .. processes)
end

while more() do
  local token, id = take(), take()
  redis.call('ZADD', key('leases'), 'XX', digits(now + lease), token)
  if id ~= '' then
    local round = read(id, 'state', 'token')
    if round.state ~= 'running' or round.token ~= token then
      lost[#lost + 1] = token
    end
  end
end
return lost
