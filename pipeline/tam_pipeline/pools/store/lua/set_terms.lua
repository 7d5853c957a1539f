#!lua
-- needs: ledger/arguments, ledger/clock, pools/pool, pools/steps
-- Create a pool, or replace its terms.
--
-- Arguments: name, the run for a pool that is created, terms (StoredTerms in pools/checked.py)
-- Verdicts:  "created", "changed", "workloads" if tasks that have not ended have them and must not
--            or the reverse, "type" with one that such tasks use and the terms lack

local name, run, terms = take(), take(), cmsgpack.unpack(take())

if redis.call('HEXISTS', key('pools'), name) == 0 then
  redis.call('HSET', key('pools'), name, cmsgpack.pack({ name = name, run = run, created = now,
    joins = 0, tasks = 0, offers = 0, rounds = 0, waiting = 0, changes = 0, turn = { 0, 1 },
    room_units = 0, room_millionths = 0, openings = 0,
    last_round = 0, next_round = 0, claims = 0, failing = 0, failures = 0 }))
end

local function replace_hash(hash, values)
  redis.call('DEL', part(hash))
  for field, value in pairs(values) do
    redis.call('HSET', part(hash), field, digits(value))
  end
end

-- The requester keeps their turn, so the share counts from here on.
local function set_share(requester_name)
  local requester, share = get('requesters', requester_name), terms.shares[requester_name] or 1
  if requester and requester.share ~= share then
    edit('requesters', requester_name)
    requester.served, requester.share = math.ceil(requester.served * share / requester.share), share
  end
end

return in_pool(name, function()
  if terms.workloads ~= pool.workloads and redis.call('EXISTS', part('references')) == 1 then
    return 'workloads'
  end
  for _, used in ipairs(redis.call('HKEYS', part('type-counts'))) do
    if not terms.types[used] then
      return 'type', used
    end
  end
  for _, requester in ipairs(redis.call('HKEYS', part('shares'))) do
    set_share(requester)
  end
  for requester in pairs(terms.shares) do
    set_share(requester)
  end
  replace_hash('shares', terms.shares)
  replace_hash('task-types', terms.types)
  redis.call('SET', part('terms'), terms.json)
  pool.workloads, pool.every = terms.workloads, terms.every
  pool.accept_within, pool.complete_within = terms.accept_within, terms.complete_within
  pool.next_round = pool.last_round > 0 and pool.last_round + pool.every or 0
  if not pool.seen then
    pool.woken = nil
    redis.call('ZREM', key('pools-due'), name)
  end
  want_round()
  return pool.run == run and 'created' or 'changed'
end)
