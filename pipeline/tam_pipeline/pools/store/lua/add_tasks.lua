#!lua
-- needs: ledger/arguments, ledger/clock, ledger/memory, pools/pool, pools/queues, pools/steps
-- Add tasks to the backlog.
--
-- Arguments: name, most waiting items and most queues of one requester, the tasks (NewTask in
--            pools/checked.py)
-- Reply:     for each task {verdict, state}. The verdict is "accepted", "duplicate", "conflict",
--            "type", "workload", "no workload", "too many items", "too many queues" or "full".

local name, max_items, max_queues = take(), tonumber(take()), tonumber(take())
local tasks = cmsgpack.unpack(take())

-- INFO costs as much as adding several tasks, so what it tells is used for a moment.
local function reserve(bytes)
  if not pool.memory or now > pool.memory.at + SECOND / 100 then
    pool.memory = { at = now, free = free_bytes() }
  end
  if bytes > pool.memory.free then
    return false
  end
  pool.memory.free = pool.memory.free - bytes
  return true
end

local function opens_queue(task)
  return redis.call('HEXISTS', part('references'), task.queue) == 0
end

local function refusal(task)
  local requester = get('requesters', task.requester) or { waiting = 0, queues = 0 }
  local is_first = opens_queue(task)
  if task.type ~= '' and redis.call('HEXISTS', part('task-types'), task.type) == 0 then
    return 'type'
  elseif (task.workload ~= nil) ~= pool.workloads then
    return pool.workloads and 'no workload' or 'workload'
  elseif requester.waiting + task.count > max_items then
    return 'too many items'
  elseif is_first and requester.queues + task.size > max_queues then
    return 'too many queues'
  elseif not reserve(1500 + #task.metadata + (is_first and #task.description or 0)) then
    return 'full'
  end
end

-- A pause saves up no turns. Nor does one that is bridged by a task that nobody takes: until the
-- requester's next offer, a task of another kind still counts as the first after the pause.
local function arrive(task)
  local requester_name = task.requester
  local requester = edit('requesters', requester_name)
  if not requester then
    local share = tonumber(redis.call('HGET', part('shares'), requester_name) or 1)
    requester = put('requesters', requester_name,
      { name = requester_name, share = share, served = 0, waiting = 0, tasks = 0, queues = 0,
        arrivals = 0 })
    redis.call('ZADD', part('names'), 0, requester_name)
  end
  if requester.waiting == 0 or (requester.unserved and opens_queue(task)) then
    local caught_up = math.ceil(requester.share * pool.turn[1] / pool.turn[2])
    requester.served, requester.unserved = math.max(requester.served, caught_up), true
  end
  requester.arrivals = requester.arrivals + 1
  return requester.arrivals - 1
end

local function add(task)
  pool.tasks = pool.tasks + 1
  task.number, task.position, task.added = pool.tasks, arrive(task), now
  task.workload, task.started = task.workload or ONE, task.count == 1 and 1 or 0
  task.waiting, task.open, task.completed = 0, 0, 0
  redis.call('HSET', part('numbers'), task.id, task.number)
  if task.metadata ~= '{}' then
    task.has_metadata = true
    redis.call('HSET', part('metadata'), task.number, task.metadata)
  end
  if task.expires_in then
    task.expires = now + task.expires_in
    redis.call('ZADD', part('expiries'), digits(task.expires), task.number)
    set_timer(task.expires)
  end
  if count_live(task, 1) == 1 then
    redis.call('HSET', part('descriptions'), task.queue, task.description)
  end
  task.description, task.metadata, task.expires_in = nil, nil, nil
  put('tasks', task.number, task)
  enqueue(task, task.started)
  set_state(task, 'waiting')
  want_round()
  return 'accepted'
end

local function verdict_on(task)
  local number = redis.call('HGET', part('numbers'), task.id)
  if not number then
    return { refusal(task) or add(task), 'waiting' }
  end
  local known = get('tasks', tonumber(number))
  local same = known.digest == task.digest and 'duplicate' or 'conflict'
  return { known.token == task.token and 'accepted' or same, known.state }
end

return in_pool(name, function()
  local verdicts = {}
  for i, task in ipairs(tasks) do
    verdicts[i] = verdict_on(task)
  end
  return 'ok', verdicts
end)
