-- Turning the pairs of a round's result into offers. Each is checked again here, which alone keeps
-- the pool's promise: so a round can be chosen from a pool that is changing.
--
--   offers     string  the pairs that a long step has yet to offer, in parts of "<length><rows>"
--   outranked  zset    requesters who lost to harder tasks and have had no offer since, by when
--
-- needs: ledger/clock, pools/announcements, pools/assignments, pools/items, pools/memory
-- needs: pools/pace, pools/pool, pools/queues, pools/rules, pools/schedule, pools/tasks
-- needs: pools/workers

local rules_by_queue = {}

local function still_meets_rules(worker, task)
  if not rules_by_queue[task.queue] then
    local description = redis.call('HGET', part('descriptions'), task.queue)
    rules_by_queue[task.queue], budget = cjson.decode(description), budget - #description / 5000
  end
  return meets_rules(cjson.decode(worker.profile), rules_by_queue[task.queue])
end

local function may_take(worker, task, number, seen)
  return room_of(worker) >= task.workload
    and not (cap_of(task)
      and tonumber(redis.call('HGET', part('taken', worker.id), task.number) or 0) >= cap_of(task))
    and not (has_record(task, number)
      and redis.call('SISMEMBER', part('barred', item_name(task, number)), worker.id) == 1)
    and not (task.ruled and worker.changed > seen and not still_meets_rules(worker, task))
end

local function clear_outranked(requester)
  if requester.is_outranked then
    requester.is_outranked = nil
    redis.call('ZREM', part('outranked'), requester.name)
  end
end

local function note_outranked(names)
  for _, name in ipairs(names) do
    local requester = get('requesters', name)
    if requester and not requester.is_outranked then
      edit('requesters', name).is_outranked = true
      redis.call('ZADD', part('outranked'), digits(now), name)
    end
  end
end

-- The item is in no queue, and it returns to one if it needs more workers.
local function make_offer(round, task, number, worker, value)
  local requester, input = edit('requesters', task.requester), input_of(task, number)
  pool.offers, requester.served, task.open = pool.offers + 1, requester.served + 1, task.open + 1
  -- With a part of the round's run in it, an id does not come back after a failover or in a later pool.
  local assignment = { number = pool.offers, id = digits(pool.offers) .. '-' .. round:sub(-8),
    round = round, task = task.number, item = number, worker = worker.id, value = value,
    offered = now, state = 'offered', input = input,
    promised = LATER_ENTRIES * (entry_bytes(task) + task.metadata_bytes + #(input or '')) }
  if task.overlap == 1 and not has_record(task, number) then
    task.unfilled = task.unfilled - 1
  else
    change_item(task, number, function(item)
      count_in_item(task, item, assignment, 1)
    end)
  end
  if task.count > 1 then
    redis.call('ZADD', part('index:item', task.number), number, digits(assignment.number))
  end
  local was_idle = worker.load == 0
  edit('workers', worker.id).load = worker.load + task.workload
  count_taken(worker.id, task, 1)
  count_pace('offered', task.requester)
  clear_outranked(requester)
  promise(task.requester, assignment.promised)
  spend(task.requester, assignment_bytes(task) + #(input or ''))
  note_offer(worker.id, was_idle, enter_state(assignment, 'offered', pool.accept_within))
end

-- Makes one pair an offer, unless it has gone stale since the pool's changes were `step.seen`.
local function offer_pair(step, task_number, task_id, number, worker_id, value)
  budget = budget - 0.25
  local task, worker = edit('tasks', task_number), get('workers', worker_id)
  -- A failover may have lost the task that was chosen, and given its number to another.
  if not task or task.id ~= task_id or task.state ~= 'waiting' or task.paused or is_past_expiry(task) then
    return want_round() -- the room is still free
  end
  local fits = may_take(worker, task, number, step.seen)
  if number == task.started + 1 then
    start_item(task, number)
    if not fits then -- it starts all the same, so that later items keep the round's numbers
      enqueue(task, number)
    end
  else
    fits = fits and dequeue(task, number)
  end
  if fits then
    make_offer(step.round, task, number, worker, value)
    settle(task)
  else
    want_round()
  end
end

-- Offers the pairs from `step.at` and `step.row`: of `pairs_text`, or else of the stored ones.
-- Returns whether that was all.
local function offer_pairs(step, pairs_text)
  local function slice(from, length)
    return pairs_text and pairs_text:sub(from + 1, from + length)
      or redis.call('GETRANGE', part('offers'), from, from + length - 1)
  end
  while step.at < step.size and budget > 0 do
    local length = struct.unpack('>I4', slice(step.at, 4))
    local rows = cmsgpack.unpack(slice(step.at + 4, length))
    while step.row <= #rows and budget > 0 do
      offer_pair(step, unpack(rows[step.row]))
      step.row = step.row + 1
    end
    if step.row > #rows then
      step.at, step.row = step.at + 4 + length, 1
    end
  end
  return step.at == step.size
end
