-- The life of a pool's assignments.
--
--   deadlines  zset  open assignments by when they expire, and completed ones by their approval
--
-- needs: ledger/clock, pools/announcements, pools/clock, pools/entries, pools/indexes, pools/items
-- needs: pools/memory, pools/pace, pools/pool, pools/schedule, pools/states, pools/tasks
-- needs: pools/workers

local function set_deadline(assignment, within)
  if within then
    assignment.expires = pool_time + within
    redis.call('ZADD', part('deadlines'), digits(assignment.expires), assignment.number)
    set_timer(now + within)
  elseif assignment.expires then
    assignment.expires = nil
    redis.call('ZREM', part('deadlines'), assignment.number)
  end
end

-- Stores the assignment and adds its entry to the stream. Returns its fields.
local function publish(assignment)
  put('assignments', assignment.number, assignment)
  local values, task = public_fields(assignment), get('tasks', assignment.task)
  redis.call('XADD', key('assignments'), '*', with_field_names(values))
  local text_bytes = own_text_bytes(assignment)
  spend(task.requester, entry_bytes(task) + #metadata_of(task) + text_bytes)
  note_change(assignment.worker)
  budget = budget - 1 - text_bytes / 10000
  return values
end

-- Records the assignment in a state, which may last for `within` microseconds. Returns its fields.
local function enter_state(assignment, state, within)
  set_deadline(assignment, within)
  assignment.state = state
  local score, member = score_of(assignment), digits(assignment.number)
  for _, zset in ipairs(indexes_of(assignment)) do
    redis.call('ZADD', zset, score, member)
  end
  return publish(assignment)
end

-- The task's own limit applies if it is the shorter one, and missing it is not held against anyone.
local function accept(assignment)
  local own = get('tasks', assignment.task).complete_within
  assignment.is_excused = own and own < (pool.complete_within or math.huge) or nil
  return enter_state(assignment, 'accepted', assignment.is_excused and own or pool.complete_within)
end

local function free_worker(assignment, task, state)
  local worker = edit('workers', assignment.worker)
  if worker then
    worker.load = worker.load - task.workload
    worker.available = worker.available and (state ~= 'expired' or assignment.is_excused or false)
  end
  if state ~= 'completed' then
    count_taken(assignment.worker, task, -1)
  end
  task.open = task.open - 1
  promise(task.requester, -(assignment.promised or 0))
  assignment.promised = nil
end

local function count_outcome(assignment, task, state)
  local worker = edit('workers', assignment.worker)
  if worker and state ~= 'cancelled' and not (state == 'expired' and assignment.is_excused) then
    note_in_record(worker, state)
  end
  if state == 'completed' then
    local requester = edit('requesters', task.requester)
    requester.completed, pool.completed = requester.completed + 1, pool.completed + 1
    task.completed, task.has_answers = task.completed + 1, true
    count_pace(state, task.requester)
  elseif state == 'rejected' then
    task.completed = task.completed - 1
  end
end

-- Takes an open or completed assignment to a state that is not open, and sets further fields of it.
-- Returns its fields.
local function conclude(assignment, state, further)
  local task, fields = edit('tasks', assignment.task), nil
  local review_within = state == 'completed' and pool.approve_after or nil
  if IS_OPEN[assignment.state] then
    free_worker(assignment, task, state)
  elseif assignment.expires then
    task.in_review = task.in_review - 1
  end
  task.in_review = task.in_review + (review_within and 1 or 0)
  count_outcome(assignment, task, state)

  local function enter()
    for field, value in pairs(further or {}) do
      assignment[field] = value
    end
    fields = enter_state(assignment, state, review_within)
  end
  if IS_DONE[state] then -- the place stays held, so no queue changes
    enter()
    if state == 'completed' then
      count_done(task, assignment.item)
    end
  else
    change_item(task, assignment.item, function(item)
      count_in_item(task, item, assignment, -1)
      enter()
      count_in_item(task, item, assignment, 1)
    end)
  end
  spend(task.requester, #(further and (further.answer or further.reason) or ''))
  settle(task)
  if state ~= 'approved' then
    want_round()
  end
  return fields
end

-- A deadline is exact, whenever the timers run: each step on an assignment begins with this.
local function pass_deadline(assignment)
  if not assignment.expires or assignment.expires > pool_time then
    return
  elseif IS_OPEN[assignment.state] then
    conclude(assignment, 'expired', { missed = assignment.expires + away })
  else
    conclude(assignment, 'approved')
  end
end

-- Cancels the open assignments of a worker or a task. Returns whether none is left.
local function cancel_open(field, value)
  for _, number in ipairs(numbers_in(index_of(field, value), OPEN_STATES, FULL_BUDGET + 1)) do
    if budget <= 0 then
      return false
    end
    conclude(get('assignments', number), 'cancelled')
  end
  return true
end
