#!lua flags=allow-oom
-- needs: ledger/arguments, ledger/clock, pools/assignments, pools/pool, pools/steps
-- Run the timers of the pool that has waited longest for them, as far as the budget goes: finish a
-- long step, expire assignments and tasks, and delete what is past its retention. Also replace a
-- wake-up that was lost, or send one for a pool whose pause between rounds is over.
--
-- Arguments: retention in microseconds
-- Reply:     1 if more is due, or else 0

local retention = tonumber(take())
local RECHECK = 60 * SECOND -- the retention may be shortened

local function delete_task(task)
  local numbers = redis.call('ZRANGE', index_of('task', digits(task.number)), 0, FULL_BUDGET - 1)
  for _, number in ipairs(numbers) do
    local assignment = get('assignments', tonumber(number))
    for _, zset in ipairs(indexes(assignment)) do
      redis.call('ZREM', zset, number)
    end
    forget_item(task, assignment.item)
    put('assignments', assignment.number, false)
  end
  budget = budget - #numbers / 2
  if #numbers == FULL_BUDGET then
    return
  end
  redis.call('HDEL', part('numbers'), task.id)
  redis.call('HDEL', part('metadata'), task.number)
  redis.call('ZREM', part('task-index'), task.number)
  redis.call('ZREM', part('ended'), task.number)
  put('tasks', task.number, false)
end

local function delete_old()
  while budget > 0 do
    local number = first_due(part('ended'), now - retention)
    local requester = not number and first_due(part('idle'), now - retention)
    if number then
      delete_task(get('tasks', tonumber(number)))
    elseif requester then
      redis.call('ZREM', part('idle'), requester)
      redis.call('ZREM', part('names'), requester)
      put('requesters', requester, false)
    else
      return
    end
    budget = budget - 0.5
  end
end

local function plan(zset, delay)
  local time = redis.call('ZRANGE', part(zset), 0, 0, 'WITHSCORES')[2]
  if time then -- never in the past, so that the other pools get their turn
    set_timer(math.max(now, math.min(time + delay, now + RECHECK)))
  end
end

local name = first_due(key('pool-timers'), now)
if name then
  redis.call('ZREM', key('pool-timers'), name)
  if load_pool(name) then
    pool.timer, pool_edited = nil, true
  end
  in_pool(name, function()
    if expire_overdue() then
      delete_old()
    end
    plan('deadlines', 0)
    plan('expiries', 0)
    plan('ended', retention + SECOND / 10) -- a little late, to delete several at once
    plan('idle', retention + SECOND / 10)
    return 'ok'
  end)
end
wake_for_pools()
return first_due(key('pool-timers'), now) and 1 or 0
