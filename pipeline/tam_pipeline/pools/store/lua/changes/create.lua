#!lua
-- needs: ledger/clock, pools/pool, pools/queues, pools/steps, pools/terms
-- Create a pool.
--
-- Arguments: name, its run, its terms
-- Verdicts:  "created", or "outdated" if it exists

local name, run, terms = take(), take(), cmsgpack.unpack(take())

if redis.call('HEXISTS', key('pools'), name) == 0 then
  redis.call('HSET', key('pools'), name, cmsgpack.pack({ name = name, run = run, created = now,
    joins = 0, tasks = 0, offers = 0, completed = 0, rounds = 0, waiting = 0, places = 0, queues = 0,
    uses = {}, room_units = 0, room_millionths = 0, changes = 0, last_round = 0, next_round = 0,
    claims = 0, failing = 0, failures = 0 }))
  load_pool(name)
  announce('') -- so that a process always has a change to go on from
  apply_terms(terms)
end

return in_pool(name, function()
  return pool.run == run and 'created' or 'outdated'
end)
