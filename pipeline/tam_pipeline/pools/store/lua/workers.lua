#!lua flags=no-writes
-- needs: ledger/arguments, pools/pool
-- Read some workers by id, or list workers in order of joining.
--
-- Arguments: name, the number to go on after, limit, then any ids
-- Reply:     {the records, the number to go on after or 0 at the end}

local name, after, limit = take(), take(), tonumber(take())

return read_pool(name, function()
  local workers = {}
  if more() then
    while more() do
      workers[#workers + 1] = get('workers', take()) or nil
    end
    return 'ok', { workers, 0 }
  end
  local ids = redis.call('ZRANGE', part('joined'), '(' .. after, '+inf', 'BYSCORE',
    'LIMIT', 0, limit + 1)
  for i, each in ipairs(ids) do
    if i > limit or (i > 1 and budget <= 0) then
      return 'ok', { workers, workers[i - 1].number }
    end
    workers[i] = get('workers', each)
    budget = budget - #workers[i].profile / 10000
  end
  return 'ok', { workers, 0 }
end)
