#!lua flags=no-writes
-- needs: pools/fronts, pools/pool
-- Read further into one queue, for a round that is being chosen.
--
-- Arguments: name, queue, entries to skip, entries to read
-- Reply:     {the entries, whether more follow}, as MessagePack

local name, queue, skip, limit = take(), take(), tonumber(take()), tonumber(take())
local entries, has_more = {}, false
if load_pool(name) then
  entries, has_more = read_entries(queue, skip, limit)
end
return cmsgpack.pack({ entries, has_more })
