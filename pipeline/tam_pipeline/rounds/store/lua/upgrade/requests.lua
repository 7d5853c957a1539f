#!lua flags=allow-oom
-- needs: rounds/requests
-- Rewrite some requests of format 1, which have a token where the later ones have five marks.
--
-- Arguments: about how many bytes to read, and the run and HSCAN cursor at which to go on (or "", 0)
-- Reply:     {the run at which it stopped, its cursor}, or nothing when no run is left
-- Writes:    requests:, upgrade:requests

local budget, run, cursor = tonumber(take()), take(), take()
local runs, OVERHEAD_BYTES = key('upgrade', 'requests'), 1000 -- so that small requests count too

while budget > 0 do
  if cursor == '0' then
    run = redis.call('ZRANGE', runs, 0, 0)[1]
    if not run then
      return false
    end
  end
  local rows
  cursor, rows = unpack(redis.call('HSCAN', key('requests', run), cursor))
  for i = 1, #rows, 2 do
    local position, pair_count, token, json = rows[i + 1]:match('^(%d+) (%d+) (%w+) (.*)$')
    if position then -- it set aside a guess, which a withdrawal must give back
      local request = { pairs = pair_count, token = token, set = '', items = 1, json = json,
        unassigned = 100 + math.min(#json, 200), assigned = 0 }
      redis.call('HSET', key('requests', run), rows[i], write_request(position, request))
    end
    budget = budget - #rows[i + 1] - OVERHEAD_BYTES
  end
  if cursor == '0' then
    redis.call('ZREM', runs, run)
  end
  budget = budget - OVERHEAD_BYTES
end
return { run, cursor }
