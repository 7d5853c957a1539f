#!lua flags=allow-oom
-- needs: ledger/arguments, streams/trimming
-- Trim the stream of assignments, and free some keys of a deleted pool.
--
-- Arguments: retention in microseconds, most entries to trim and keys to scan
-- Reply:     1 if more may be ready, or else 0

local retention, limit = take(), take()
local trimmed = #trim(key('assignments'), retention, limit)

local run = redis.call('HRANDFIELD', key('pools-deleted'))
if run then
  local cursor = redis.call('HGET', key('pools-deleted'), run)
  local scan = redis.call('SCAN', cursor, 'MATCH', key('pool', run) .. ':*', 'COUNT', limit)
  for _, name in ipairs(scan[2]) do
    redis.call('UNLINK', name)
  end
  if scan[1] == '0' then
    redis.call('HDEL', key('pools-deleted'), run)
  else
    redis.call('HSET', key('pools-deleted'), run, scan[1])
  end
end
return (run or trimmed == tonumber(limit)) and 1 or 0
