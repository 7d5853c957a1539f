#!lua flags=no-writes
-- needs: pools/fronts, pools/pool
-- Read the fronts of some queues, for a round that is being chosen. It may stop early.
--
-- Arguments: name, then the queues' names
-- Reply:     a Front or false for each, as MessagePack; nothing if the pool is gone

if not load_pool(take()) then
  return false
end

local fronts = {}
while more() and budget > 0 do
  fronts[#fronts + 1] = read_front(take())
end
return cmsgpack.pack(fronts)
