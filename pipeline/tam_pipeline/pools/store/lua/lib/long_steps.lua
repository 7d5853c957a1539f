-- The steps that may be too long for one script; see steps.lua.
--
-- needs: ledger/clock, pools/assignments, pools/clock, pools/items, pools/offers, pools/pool
-- needs: pools/queues, pools/schedule, pools/steps, pools/tasks

local SMALL_METADATA_BYTES = 2048 -- as in inputs/contents.py

-- Each of these four carries on until the budget is spent, and returns whether it has finished.
local function offer_stored_pairs(step)
  return offer_pairs(step) and redis.call('UNLINK', part('offers'))
end

local function clear_worker(step)
  return cancel_open('worker', step.worker)
end

local function clear_task(step)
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

local function apply_changes(step)
  local task = edit('tasks', step.task)
  want_round()
  if step.walk and not apply_overlap(task, step.walk) then
    return false
  end
  settle(task)
  return not step.scan or touch_started(task, step.scan)
end

-- Carries on with the unfinished step, if there is one. Returns whether none is left.
local function resume()
  local by_kind = { offer = offer_stored_pairs, clear_worker = clear_worker, clear_task = clear_task,
    update_task = apply_changes }
  local step = pool.unfinished
  if step and by_kind[step.kind](step) then
    pool.unfinished, pool_edited = nil, true
  elseif step then
    leave_unfinished(step)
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
