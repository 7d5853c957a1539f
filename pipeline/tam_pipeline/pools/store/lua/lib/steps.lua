-- Running one step in a pool. It follows pool_assignments.lua.
--
-- Some steps are too long for one script: offering a result, removing a worker, ending a batch.
-- Such a step leaves pool.unfinished behind. Until it is done, every script answers "busy", upon
-- which its caller helps with resume.lua and tries again. So nobody sees half of a step, a step
-- outlives the process that began it, and Redis serves others in between.
--
-- needs: ledger/arguments, ledger/clock, pools/assignments, pools/pool, pools/queues

local MAX_BACKOFF_SECONDS = 60

local function count_failure(cause)
  pool.failing, pool.failures, pool.error = pool.failing + 1, pool.failures + 1, cause
end

-- Ends the claim on the pool and its round, if any. `seen` is pool.changes as the claim found it.
local function release_pool(seen, again, cause)
  if pool.round then
    redis.call('UNLINK', part('offers'))
  end
  pool.round, pool.seen, pool.woken, pool.claims, pool_edited = nil, nil, nil, 0, true
  if cause then
    count_failure(cause)
    local seconds = math.min(2 ^ (pool.failing - 1), MAX_BACKOFF_SECONDS)
    pool.next_round = math.max(pool.next_round, now + seconds * SECOND)
  else
    pool.failing = 0
  end
  redis.call('ZREM', key('pools-due'), pool.name)
  wants_round = again or cause or pool.changes ~= seen
end

-- Each of these carries on until the budget is spent, and returns whether it has finished.
local long_steps = {}

function long_steps.offer(step)
  while budget > 0 do
    local packed = redis.call('HGET', part('offers'), step.part)
    if not packed then
      release_pool(pool.seen, pool.round.partial)
      return true
    end
    local rows = cmsgpack.unpack(packed)
    while step.row <= #rows and budget > 0 do
      local task, item, worker, value = unpack(rows[step.row])
      local number = type(task) == 'number' and task or redis.call('HGET', part('numbers'), task)
      offer_pair(number and get('tasks', tonumber(number)), item, worker, value)
      step.row = step.row + 1
    end
    if step.row > #rows then
      step.part, step.row = step.part + 1, 1
    end
  end
end

function long_steps.remove_worker(step)
  return cancel_open('worker', step.worker)
end

function long_steps.clear_task(step)
  local task = get('tasks', step.task)
  return drop_started(task)
    and (task.state ~= 'withdrawn' or cancel_open('task', digits(task.number)))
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
  resume()
end

local function stop_task(task, state)
  edit('tasks', task.number)
  if has_ended(task) then
    set_state(task, state)
  else
    end_task(task, state)
  end
  settle(task)
  budget = budget - 1
  begin({ kind = 'clear_task', task = task.number })
end

-- Expires the assignments and tasks whose time is up. Returns whether it got to them all.
local function expire_overdue()
  while budget > 0 and not pool.unfinished do
    local assignment = first_due(part('deadlines'), now)
    local number = not assignment and first_due(part('expiries'), now)
    if assignment then
      close_assignment(get('assignments', tonumber(assignment)), 'expired')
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

local function save()
  save_queues()
  save_pool()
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
  save()
  return pool.unfinished and { 'busy' } or { verdict, answer and cmsgpack.pack(answer) }
end
