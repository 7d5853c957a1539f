-- Giving a pool its terms, which come as StoredTerms of inputs/checked.py.
--
-- needs: pools/pool, pools/schedule

local function conflict_with(terms)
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

local function apply_terms(terms)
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
    redis.call('ZREM', key('pools-due'), pool.name)
  end
  want_round()
end
