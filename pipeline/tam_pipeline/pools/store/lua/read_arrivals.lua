#!lua flags=no-writes
-- needs: ledger/arguments, pools/pool
-- Read a requester's pages of arrivals, for a round that is being chosen.
--
-- Arguments: name, requester, first page, last page, most pages
-- Reply:     for each page on which something waits, its number and its rows

local name, requester, first, last, limit = take(), take(), take(), take(), take()
local reply = {}
if load_pool(name) then
  local pages = redis.call('ZRANGE', part('pages', requester), first, last, 'BYSCORE',
    'LIMIT', 0, limit)
  for i, page in ipairs(pages) do
    reply[i] = { tonumber(page), redis.call('GET', part('arrivals', page .. ':' .. requester)) }
  end
end
return reply
