#!lua flags=allow-oom
-- needs: pools/memory, streams/trimming
-- Trim the stream of assignments, and free some keys of a deleted pool.
--
-- Arguments: retention in microseconds, most entries to trim and keys to scan
-- Reply:     1 if more may be ready, or else 0

local retention, limit = take(), take()
local USERS_TEXT = { task = true, requester = true, metadata = true, input = true, answer = true,
  reason = true }

local function credit(entries)
  local freed = {} -- by pool and requester
  for _, entry in ipairs(entries) do
    local fields, values, bytes = entry[2], {}, ENTRY_BYTES
    for i = 1, #fields, 2 do
      values[fields[i]], bytes = fields[i + 1], bytes + (USERS_TEXT[fields[i]] and #fields[i + 1] or 0)
    end
    local own = freed[values.pool] or {}
    freed[values.pool], own[values.requester] = own, (own[values.requester] or 0) + bytes
  end
  for name, own in pairs(freed) do
    local packed = redis.call('HGET', key('pools'), name)
    local spent = packed and key('pool', cmsgpack.unpack(packed).run) .. ':spent'
    for requester, bytes in pairs(spent and own or {}) do
      add_spent(spent, requester, -bytes)
    end
  end
end

local trimmed = trim(key('assignments'), retention, limit)
credit(trimmed)

local run = redis.call('HRANDFIELD', key('pools-deleted'))
local requesters = run and redis.call('ZRANGE', key('pool', run) .. ':names', 0, limit - 1) or {}
for _, name in ipairs(requesters) do
  unlist_requester(name, run)
end
if run and #requesters < tonumber(limit) then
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
return (run or #trimmed == tonumber(limit)) and 1 or 0
