#!lua flags=no-writes
-- needs: pools/pool, pools/requesters
-- Read the requesters with the most waiting items. It is for monitoring, and waits for no long step.
--
-- Arguments: name, limit
-- Reply:     a list of StoredRequester

local name, limit = take(), tonumber(take())
if not load_pool(name) then
  return { 'no pool' }
end

local requesters = {}
for i, each in ipairs(redis.call('ZRANGE', part('backlogs'), 0, limit - 1, 'REV')) do
  requesters[i] = get('requesters', each)
end
return { 'ok', cmsgpack.pack(describe_requesters(requesters)) }
