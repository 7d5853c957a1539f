#!lua flags=no-writes
-- needs: pools/pages, pools/pool, pools/requesters
-- List requesters by name.
--
-- Arguments: name, prefix (or ""), "1" to go on after the next argument, limit
-- Reply:     a page of StoredRequester

local name, start, goes_on, after = take(), take(), take() == '1', take()
local limit = math.min(tonumber(take()), 200) -- each is looked up in every minute of the last hour

return read_pool(name, function()
  local names = ids_from('names', start, goes_on and after, limit + 1)
  local page = page_of(names, limit, limit, function(each)
    return get('requesters', each)
  end)
  describe_requesters(page[1])
  return 'ok', page
end)
