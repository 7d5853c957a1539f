#!lua
-- needs: ledger/clock, pools/pool, pools/queues, pools/schedule, pools/steps
-- Create a pool, or replace its terms, if they are still the ones that the caller last read.
--
-- Arguments: name, the run for a pool that is created, the terms that were read ("" for no pool),
--            the new terms (StoredTerms in inputs/checked.py)
-- Verdicts:  "created", "changed", "outdated", or "feature" or "type" with one that live tasks use
--            and the new terms would not take

local name, run, former, terms = take(), take(), take(), cmsgpack.unpack(take())

if former == '' and redis.call('HEXISTS', key('pools'), name) == 0 then
  redis.call('HSET', key('pools'), name, cmsgpack.pack({ name = name, run = run, created = now,
    joins = 0, tasks = 0, offers = 0, completed = 0, rounds = 0, waiting = 0, places = 0, queues = 0,
    uses = {}, room_units = 0, room_millionths = 0, changes = 0, last_round = 0, next_round = 0,
    claims = 0, failing = 0, failures = 0 }))
  load_pool(name)
  announce('') -- so that a process always has a change to go on from
end

local function conflict()
  for feature, tasks in pairs(pool.uses) do
    if tasks > 0 and not terms.takes[feature] then
      return 'feature', feature
    end
  end
  for _, used in ipairs(redis.call('HKEYS', part('type-counts'))) do
    if not terms.types[used] then
      return 'type', used
    end
  end
end

local function apply()
  redis.call('DEL', part('task-types'))
  for type_name, difficulty in pairs(terms.types) do
    redis.call('HSET', part('task-types'), type_name, digits(difficulty))
  end
  redis.call('SET', part('terms'), terms.json)
  for _, term in ipairs({ 'takes', 'every', 'paused', 'accept_within', 'complete_within',
    'approve_after' }) do
    pool[term] = terms[term]
  end
  pool.workloads = terms.takes.workload
  pool.next_round = pool.last_round > 0 and pool.last_round + pool.every or 0
  if not pool.seen then
    pool.woken = nil
    redis.call('ZREM', key('pools-due'), name)
  end
  want_round()
end

return in_pool(name, function()
  local current = redis.call('GET', part('terms')) or ''
  if current ~= terms.json then
    if current ~= former then
      return 'outdated'
    end
    local verdict, cause = conflict()
    if verdict then
      return verdict, cause
    end
    apply()
  end
  return pool.run == run and 'created' or 'changed'
end)
