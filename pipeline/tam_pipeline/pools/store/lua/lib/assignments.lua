-- The life of a pool's assignments. It follows pool_queues.lua.
--
--   assignments            hash    number -> record
--   index                  index   of all assignments
--   index:<field>:<value>  index   of those of one worker, task (by number) or requester
--
-- needs: ledger/arguments, ledger/clock, pools/pool, pools/queues

local OPEN_STATES = { 'offered', 'accepted' }
local ASSIGNMENT_STATES = { 'offered', 'accepted', 'completed', 'declined', 'expired', 'cancelled' }

local function is_open(assignment)
  return assignment.state == 'offered' or assignment.state == 'accepted'
end

local function find_assignment(id)
  local assignment = get('assignments', tonumber(id:match('^%d+')) or 0)
  return assignment and assignment.id == id and assignment
end

local function index_of(field, value)
  return field and pool_prefix .. 'index:' .. field .. ':' .. value or part('index')
end

local function indexes(assignment)
  local requester = get('tasks', assignment.task).requester
  return {
    index_of(),
    index_of('worker', assignment.worker),
    index_of('task', digits(assignment.task)),
    requester ~= '' and index_of('requester', requester) or nil,
  }
end

local metadata_by_task = {}
local function metadata_of(task)
  if not task.has_metadata then
    return '{}'
  end
  metadata_by_task[task.number] = metadata_by_task[task.number]
    or redis.call('HGET', part('metadata'), task.number)
  budget = budget - #metadata_by_task[task.number] / 10000
  return metadata_by_task[task.number]
end

-- The fields that users see, as text and in the order of a stream entry.
local function public_fields(assignment)
  local task = get('tasks', assignment.task)
  return { assignment.id, pool.name, assignment.round, task.id, digits(assignment.item),
    assignment.worker, task.requester, assignment.value, metadata_of(task), assignment.state,
    digits(assignment.offered), assignment.expires and digits(assignment.expires) or '' }
end

-- Records the assignment in a state, which may last for `within` microseconds. Returns its fields.
local function enter_state(assignment, state, within)
  if within then
    assignment.expires = now + within
    redis.call('ZADD', part('deadlines'), digits(assignment.expires), assignment.number)
    set_timer(assignment.expires)
  elseif assignment.expires then
    assignment.expires = state == 'expired' and assignment.expires or nil
    redis.call('ZREM', part('deadlines'), assignment.number)
  end
  assignment.state = state
  put('assignments', assignment.number, assignment)
  local score, member = score_of(assignment), digits(assignment.number)
  for _, zset in ipairs(indexes(assignment)) do
    redis.call('ZADD', zset, score, member)
  end
  local v = public_fields(assignment)
  redis.call('XADD', key('assignments'), '*', 'id', v[1], 'pool', v[2], 'round', v[3],
    'task', v[4], 'item', v[5], 'worker', v[6], 'requester', v[7], 'value', v[8],
    'metadata', v[9], 'state', v[10], 'offered_at', v[11], 'expires_at', v[12])
  topics[assignment.worker], budget = true, budget - 1
  return v
end

local function edit_item(task, number)
  local item = put('items', item_name(task, number), item_of(task, number))
  task.has_items = true
  return item
end

-- Bars a worker from an item (1), or lifts the bar (-1). Equal sets have equal sums.
local function bar(task, number, worker, sign)
  local item = edit_item(task, number)
  redis.call(sign > 0 and 'SADD' or 'SREM', part('barred', item_name(task, number)), worker)
  item.barred = (item.barred + sign * tonumber(redis.sha1hex(worker):sub(1, 13), 16)) % 2 ^ 52
end

local function forget_item(task, number)
  if task.has_items then
    put('items', item_name(task, number), false)
    redis.call('UNLINK', part('barred', item_name(task, number)))
  end
end

-- The item has left its queue, to which it returns if it needs more workers.
local function make_offer(task, number, worker, value)
  task.open = task.open + 1
  if task.overlap > 1 then
    local item = edit_item(task, number)
    item.held = item.held + 1
    bar(task, number, worker.id, 1)
    if item.held < task.overlap then
      enqueue(task, number)
    end
  end
  edit('workers', worker.id).load = worker.load + task.workload

  local requester = edit('requesters', task.requester)
  pool.turn = { requester.served, requester.share }
  requester.served, requester.unserved = requester.served + 1, nil
  pool.offers = pool.offers + 1
  -- With the round's run in it, an id does not come back after a failover or in a later pool.
  enter_state({ number = pool.offers, id = pool.offers .. '-' .. pool.round.run:sub(1, 8),
    round = pool.round.id, task = task.number, item = number, worker = worker.id, value = value,
    offered = now }, 'offered', pool.accept_within)
end

local function may_take(worker, task, number)
  return room_of(worker) >= task.workload
    and not (task.ruled and worker.changed > pool.seen)
    and not (task.has_items
      and redis.call('SISMEMBER', part('barred', item_name(task, number)), worker.id) == 1)
end

-- Makes one pair of the current round an offer, unless it has gone stale.
local function offer_pair(task, number, worker_id, value)
  budget = budget - 0.25
  if not task or task.number > pool.round.tasks or has_ended(task) or is_past_expiry(task) then
    return want_round() -- the room is still free
  end
  local worker = get('workers', worker_id)
  local fits = may_take(worker, task, number)
  edit('tasks', task.number)
  if number == task.started + 1 then
    start_item(task)
    if not fits then -- it starts all the same, so that later items keep the round's numbers
      enqueue(task, number)
    end
  else
    fits = fits and dequeue(task, number)
  end
  if fits then
    make_offer(task, number, worker, value)
    settle(task)
  else
    want_round()
  end
end

-- The place that the assignment held waits again, unless its task can have no more offers.
local function return_place(task, assignment)
  if task.waiting == 0 and is_past_expiry(task) then
    return end_task(task, 'expired')
  end
  local number, declined = assignment.item, assignment.state == 'declined'
  if task.overlap > 1 then
    dequeue(task, number)
    local item = edit_item(task, number)
    item.held = item.held - 1
    if not declined then
      bar(task, number, assignment.worker, -1)
    end
  elseif declined then
    bar(task, number, assignment.worker, 1)
  end
  enqueue(task, number)
end

-- Moves an open assignment to a final state. Returns its fields.
local function close_assignment(assignment, state)
  local task, worker = edit('tasks', assignment.task), edit('workers', assignment.worker)
  local fields = enter_state(assignment, state)
  task.open = task.open - 1
  if worker then
    worker.load = worker.load - task.workload
    worker.available = worker.available and state ~= 'expired'
  end
  if state == 'completed' then
    local item = task.overlap > 1 and edit_item(task, assignment.item) or { done = 0 }
    item.done, task.completed = item.done + 1, task.completed + 1
    if item.done == task.overlap then
      forget_item(task, assignment.item)
    end
  elseif not has_ended(task) then
    return_place(task, assignment)
  end
  settle(task)
  want_round()
  return fields
end

-- Cancels the open assignments of a worker or a task. Returns whether none is left.
local function cancel_open(field, value)
  for _, number in ipairs(numbers_in(index_of(field, value), OPEN_STATES, FULL_BUDGET + 1)) do
    if budget <= 0 then
      return false
    end
    close_assignment(get('assignments', number), 'cancelled')
  end
  return true
end
