-- A pool's tasks: their states, their contents, and what they count towards.
--
--   tasks            hash    number -> record; "numbers" has the number of each id
--   task-ids         zset    the ids, in order of their text
--   task-index       index   of all tasks; "task-index:<requester>" has one requester's
--   metadata         hash    number -> JSON
--   inputs:<number>  string  where each item's input starts and the last ends, and then the inputs
--   descriptions     hash    a task's `queue` -> whom it accepts, as JSON. "references" counts the
--                            live tasks of each, and "keepers" those that could wait again too.
--   type-counts      hash    type -> how many live tasks use it
--   requesters       hash    name ("" for none) -> record; "names" is a zset of the names
--   expiries, ended  zset    tasks, by when they expire, and by when their retention began
--
-- A task is live while it is waiting or assigned. A completed one can become live again, when work
-- is rejected or more is asked for. One that is withdrawn or expired has stopped for good.
--
-- needs: ledger/clock, pools/clock, pools/indexes, pools/pool, pools/queues, pools/schedule

local OFFSET_DIGITS = 10 -- as in inputs/contents.py
local MOST_PLACES = 1e12 -- that a task adds to the sums, which so stay exact

local function find_task(id)
  local number = redis.call('HGET', part('numbers'), id)
  return number and get('tasks', tonumber(number))
end

local function is_live(task)
  return task.state == 'waiting' or task.state == 'assigned'
end

local function has_stopped(task)
  return task.state == 'withdrawn' or task.state == 'expired'
end

local function is_past_expiry(task)
  return task.expires and task.expires <= pool_time
end

local function task_indexes(task)
  return { part('task-index'), task.requester ~= '' and part('task-index', task.requester) or nil }
end

local metadata_by_task = {}
local function metadata_of(task)
  if task.metadata_bytes == 0 then
    return '{}'
  end
  metadata_by_task[task.number] = metadata_by_task[task.number]
    or redis.call('HGET', part('metadata'), task.number)
  budget = budget - task.metadata_bytes / 10000
  return metadata_by_task[task.number]
end

local function input_of(task, number)
  if task.inputs_bytes then
    local inputs, at = part('inputs', task.number), (number - 1) * OFFSET_DIGITS
    local bounds = redis.call('GETRANGE', inputs, at, at + 2 * OFFSET_DIGITS - 1)
    local input = redis.call('GETRANGE', inputs, tonumber(bounds:sub(1, OFFSET_DIGITS)),
      bounds:sub(OFFSET_DIGITS + 1) - 1)
    return input ~= 'null' and input or nil
  end
end

-- What a task has that not every mechanism takes. inputs/terms.py says which takes what.
local function features_of(task)
  local features = { task.has_workload and 'workload' or 'no workload' }
  for _, field in ipairs({ 'ranking', 'priority', 'max_per_worker' }) do
    features[#features + 1] = task[field] and field or nil
  end
  return features
end

-- Returns the feature or the type that keeps the pool from serving this task, if there is one.
local function misfit(task)
  for _, feature in ipairs(features_of(task)) do
    if not pool.takes[feature] then
      return feature
    end
  end
  return task.type ~= '' and redis.call('HEXISTS', part('task-types'), task.type) == 0 and 'type'
end

local function count_features(task, sign)
  for _, feature in ipairs(features_of(task)) do
    pool.uses[feature], pool_edited = (pool.uses[feature] or 0) + sign, true
  end
end

local function count_bytes(task, bytes)
  local requester = edit('requesters', task.requester)
  task.bytes, requester.bytes = task.bytes + bytes, requester.bytes + bytes
end

local function set_expiry(task)
  if task.expires and is_live(task) then
    redis.call('ZADD', part('expiries'), digits(task.expires), task.number)
    set_timer(task.expires + away)
  else
    redis.call('ZREM', part('expiries'), task.number)
  end
end

-- Counts a task in (1) or out (-1) of the live ones.
local function count_live(task, sign)
  local requester = edit('requesters', task.requester)
  requester.tasks = requester.tasks + sign
  if tally('references', task.queue, sign) == math.max(sign, 0) then
    requester.queues = requester.queues + sign * task.size
  end
  if task.type ~= '' then
    tally('type-counts', task.type, sign)
  end
  count_features(task, sign)
  if task.expires then
    set_expiry(task)
  end
end

-- Frees what only further offers would need.
local function drop_contents(task)
  if task.description_bytes then
    if tally('keepers', task.queue, -1) <= 0 then
      redis.call('HDEL', part('descriptions'), task.queue)
    end
    if task.inputs_bytes then
      redis.call('UNLINK', part('inputs', task.number))
    end
    count_bytes(task, -task.description_bytes - (task.inputs_bytes or 0))
    task.description_bytes, task.inputs_bytes = nil, nil
  end
end

local function drop_metadata(task)
  if task.metadata_bytes > 0 then
    redis.call('HDEL', part('metadata'), task.number)
    count_bytes(task, -task.metadata_bytes)
    task.metadata_bytes = 0
  end
end

local function set_state(task, state)
  if task.state == state then
    return
  end
  local was_live = is_live(task)
  task.state = state
  for _, zset in ipairs(task_indexes(task)) do
    redis.call('ZADD', zset, score_of(task), task.number)
  end
  if is_live(task) ~= was_live then
    count_live(task, was_live and -1 or 1)
    task.ended, task.away = was_live and now or nil, was_live and away or nil
  end
  if has_stopped(task) then
    drop_contents(task)
  end
end

-- Gives a task that has changed its state, and starts or stops its retention.
local function settle(task)
  if not has_stopped(task) then
    -- A place that is unfilled and does not wait came free after the task's expiry.
    set_state(task, task.waiting > 0 and 'waiting' or task.unfilled > 0 and 'expired'
      or task.open > 0 and 'assigned' or 'completed')
  end
  local unfinished = is_live(task) and math.min(task.unfilled + task.open, MOST_PLACES) or 0
  if unfinished ~= task.unfinished then
    local requester, change = edit('requesters', task.requester), unfinished - task.unfinished
    requester.unfinished, pool.places = requester.unfinished + change, pool.places + change
    task.unfinished, pool_edited = unfinished, true
  end
  local is_over = not is_live(task) and task.open + task.in_review == 0
  if is_over and not task.is_over then
    redis.call('ZADD', part('ended'), 'NX', digits(now), task.number)
    set_timer(now + SECOND) -- only the timers know the retention
  elseif task.is_over and not is_over then
    redis.call('ZREM', part('ended'), task.number)
  end
  task.is_over = is_over or nil
end

-- Stops the task's offers. The caller must see to drop_started.
local function end_offers(task, state)
  if task.waiting > 0 then
    dequeue(task, shared_entry(task))
    count_waiting(task, -task.waiting)
  end
  set_state(task, state)
  settle(task)
end
