#!lua flags=allow-oom
-- needs: ledger/lists, streams/groups
-- Bind the deployment to another archive, and make the archive's group read each stream again.
--
-- Arguments: identity, address, the group, its streams
-- Reply:     nothing
-- Writes:    archive, the streams

local identity, address, name = take(), take(), take()
if redis.call('HGET', key('archive'), 'identity') == identity then
  return
end
while more() do
  local group = find_group(take(), name)
  if group.last then
    local info = named(redis.call('XINFO', 'STREAM', group.stream))
    redis.call('XGROUP', 'SETID', group.stream, name, '0', 'ENTRIESREAD',
      digits(info['entries-added'] - info.length))
  end
end
redis.call('HSET', key('archive'), 'identity', identity, 'address', address, 'settled', 0, 'latest', 0)
