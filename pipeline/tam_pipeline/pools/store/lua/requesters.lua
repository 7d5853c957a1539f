#!lua flags=no-writes
-- needs: ledger/arguments, pools/pool
-- List requesters by name.
--
-- Arguments: name, where to begin (as ZRANGE BYLEX takes it), limit
-- Reply:     their records

local name, from, limit = take(), take(), take()

return read_pool(name, function()
  local requesters = redis.call('ZRANGE', part('names'), from, '+', 'BYLEX', 'LIMIT', 0, limit)
  for i, requester in ipairs(requesters) do
    requesters[i] = get('requesters', requester)
  end
  return 'ok', requesters
end)
