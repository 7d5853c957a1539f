-- Running one step in a pool.
--
-- Some steps are too long for one script, such as offering a result or removing a worker. Such a step
-- leaves pool.unfinished behind. Until it is done, every script answers "busy", upon which its caller
-- helps with resume.lua and tries again. So nobody sees half of a step, a step outlives the process
-- that began it, and Redis serves others in between.
--
-- needs: ledger/clock, pools/assignments, pools/clock, pools/items, pools/memory, pools/offers
-- needs: pools/pace, pools/pool, pools/queues, pools/requesters, pools/schedule, pools/tasks
-- needs: pools/workers

local SMALL_METADATA_BYTES = 2048 -- as in inputs/contents.py

-- Each of these carries on until the budget is spent, and returns whether it has finished.
local long_steps = {}

function long_steps.offer(step)
  return offer_pairs(step) and redis.call('UNLINK', part('offers'))
end

function long_steps.clear_worker(step)
  return cancel_open('worker', step.worker)
end

function long_steps.clear_task(step)
  local task = edit('tasks', step.task)
  if not drop_started(task) then
    return false
  elseif task.state ~= 'withdrawn' then
    return true
  elseif not cancel_open('task', digits(task.number)) then
    return false
  elseif task.metadata_bytes > SMALL_METADATA_BYTES and not task.has_answers then
    drop_metadata(task)
  end
  return true
end

function long_steps.update_task(step)
  local task = edit('tasks', step.task)
  want_round()
  if step.walk and not apply_overlap(task, step.walk) then
    return false
  end
  settle(task)
  return not step.scan or touch_started(task, step.scan)
end

-- Returns whether no step is left unfinished.
local function resume()
  if pool.unfinished then
    pool_edited = true
    if long_steps[pool.unfinished.kind](pool.unfinished) then
      pool.unfinished = nil
    else
      set_timer(now)
    end
  end
  return not pool.unfinished
end

local function begin(step)
  pool.unfinished = step
  return resume()
end

local function stop_task(task, state)
  end_offers(edit('tasks', task.number), state)
  budget = budget - 1
  begin({ kind = 'clear_task', task = task.number })
end

-- Deals with the assignments and tasks whose time is up. Returns whether it got to them all.
local function pass_deadlines()
  if not pool.timer or pool.timer > now then
    return true
  end
  while budget > 0 and not pool.unfinished do
    local assignment = first_due(part('deadlines'), pool_time)
    local number = not assignment and first_due(part('expiries'), pool_time)
    if assignment then
      pass_deadline(get('assignments', tonumber(assignment)))
    elseif not number then
      return true
    elseif get('tasks', tonumber(number)).state == 'waiting' then
      stop_task(get('tasks', tonumber(number)), 'expired')
    else -- every place is held, so it may yet be completed
      redis.call('ZREM', part('expiries'), number)
      budget = budget - 0.25
    end
  end
end

local function save_pool()
  note_presence()
  save_queues()
  save_rooms()
  for name in pairs(edited.requesters or {}) do
    local requester = records.requesters[name]
    if requester and requester.open_queues == 0 then
      clear_outranked(requester)
    end
  end
  save_backlogs()
  save_spending()
  save_pace()
  schedule_round()
  save_records()
  notify()
end

-- Runs `step` in the named pool. The reply is {verdict, MessagePack of what else it returned}.
local function in_pool(name, step)
  if not load_pool(name) then
    return { 'no pool' }
  end
  local verdict, answer
  if resume() then
    verdict, answer = step()
  end
  save_pool()
  return pool.unfinished and { 'busy' } or { verdict, answer and cmsgpack.pack(answer) }
end
