#!lua flags=allow-oom
-- needs: ledger/arguments, pools/pool, pools/steps
-- Take one part of the pairs of a pool's round. With the last part, they all become offers.
--
-- Arguments: name, round id, the number of this part (from 1), how many there are, and its rows:
--            {the task's id or number, item, worker, value}
-- Verdicts:  "ok", or "lost" if an earlier part is gone

local name, round_id, number, parts, rows = take(), take(), take(), take(), take()

return in_pool(name, function()
  if not pool.round or pool.round.id ~= round_id then
    return 'ok'
  elseif redis.call('HLEN', part('offers')) < number - 1 then
    return 'lost'
  end
  redis.call('HSET', part('offers'), number, rows)
  if number == parts then
    begin({ kind = 'offer', part = 1, row = 1 })
  end
  return 'ok'
end)
