#!lua flags=no-writes
-- needs: pools/memory, pools/pace, pools/pages, pools/pool
-- List requesters by name.
--
-- Arguments: name, prefix (or ""), "1" to go on after the next argument, limit
-- Reply:     a page of StoredRequester

local name, start, goes_on, after = take(), take(), take() == '1', take()
local limit = math.min(tonumber(take()), 200) -- each is looked up in every minute of the last hour

return read_pool(name, function()
  local fields, terms = {}, cjson.decode(redis.call('GET', part('terms')))
  local names = ids_from('names', start, goes_on and after, limit + 1)
  local page = page_of(names, limit, limit, function(each)
    local requester = get('requesters', each)
    requester.bytes, requester.share = held_by_requester(requester), (terms.requesters[each] or {}).share
    fields[#fields + 1], fields[#fields + 2] = 'offered:' .. each, 'completed:' .. each
    return requester
  end)
  for _, counts in ipairs(fields[1] and read_pace(fields) or {}) do
    for i, requester in ipairs(page[1]) do
      requester.recent_offers = (requester.recent_offers or 0) + counts[2 * i - 1]
      requester.recent_completed = (requester.recent_completed or 0) + counts[2 * i]
    end
  end
  return 'ok', page
end)
