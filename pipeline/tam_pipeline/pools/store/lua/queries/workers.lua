#!lua flags=no-writes
-- needs: pools/pages, pools/pool, pools/workers
-- Read some workers by id, or list workers: in order of joining, or with a prefix by their ids.
--
-- Arguments: name, prefix (or ""), the number or id to go on after ("" to begin), limit, then any ids
-- Reply:     a page of StoredWorker

local name, start, after, limit = take(), take(), take(), tonumber(take())

return read_pool(name, function()
  if more() then
    local workers = {}
    while more() do
      workers[#workers + 1] = get_worker(take()) or nil
    end
    return 'ok', { workers }
  elseif start ~= '' then
    local ids = ids_from('worker-ids', start, after ~= '' and after, limit + 1)
    return 'ok', page_of(ids, limit, limit, get_worker)
  end
  local ids = redis.call('ZRANGE', part('joined'), '(' .. (after ~= '' and after or 0), '+inf',
    'BYSCORE', 'LIMIT', 0, limit + 1)
  local page = page_of(ids, limit, limit, get_worker)
  page[2] = page[2] and get_worker(page[2]).number
  return 'ok', page
end)
