#!lua flags=allow-oom
-- needs: ledger/clock, pools/pool, pools/schedule, pools/steps
-- End a claim on a pool that led to no round.
--
-- Arguments: name, then its run, rounds, changes and time as claimed, why it failed (or "")

local name, run, rounds, seen = take(), take(), tonumber(take()), tonumber(take())
local claimed_at, cause = tonumber(take()), take()

return in_pool(name, function()
  if pool.run == run and pool.rounds == rounds and pool.seen == seen then
    -- A busy pool with nothing to offer spends at most half of its time on looking.
    pool.next_round = math.max(pool.next_round, now + math.min(pool.every, now - claimed_at))
    release_pool(seen, false, cause ~= '' and cause or nil)
  end
  return 'ok'
end)
