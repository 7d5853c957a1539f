#!lua flags=no-writes
-- needs: ledger/clock, pools/entries, pools/indexes, pools/pool, pools/states
-- Read a pool's terms and counts.
--
-- Arguments: name, "1" to answer at once although a step is unfinished, as monitoring must
-- Reply:     StoredStatus in records.py

local name, at_once = take(), take() == '1'
local LONG_OUTRANKED, MOST_NAMES = 3600 * SECOND, 20

local function status()
  local oldest = numbers_in(part('task-index'), { 'waiting' }, 1)[1]
  local tasks, assignments = {}, {}
  for _, state in ipairs(TASK_STATES) do
    tasks[state] = count_in(part('task-index'), { state })
  end
  for _, state in ipairs(ASSIGNMENT_STATES) do
    assignments[state] = count_in(index_of(), { state })
  end
  return 'ok', {
    pool = pool,
    terms = redis.call('GET', part('terms')),
    workers = redis.call('ZCARD', part('joined')),
    free_workers = redis.call('HLEN', part('free')),
    oldest_wait = oldest and now - get('tasks', oldest).added,
    tasks = tasks,
    assignments = assignments,
    latest_rounds = redis.call('LRANGE', part('rounds'), 0, -1),
    due = redis.call('ZSCORE', key('pools-due'), name) ~= false,
    outranked = redis.call('ZRANGE', part('outranked'), 0, digits(now - LONG_OUTRANKED), 'BYSCORE',
      'LIMIT', 0, MOST_NAMES),
  }
end

if at_once and load_pool(name) then
  return { 'ok', cmsgpack.pack((select(2, status()))) }
end
return read_pool(name, status)
