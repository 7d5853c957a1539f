#!lua flags=allow-oom
-- needs: pools/clock, pools/long_steps, pools/pool, pools/queues, pools/steps, pools/tasks
-- Change some fields of a task. It cancels nothing.
--
-- Arguments: name, task, token of this request, the fields of NewTask that change, with false for
--            one that is removed, most queues of one requester
-- Verdicts:  "ok", "no task", "withdrawn", "expired", "too late", "too many queues", or what
--            `misfit` returns

local name, id, token, changes = take(), take(), take(), cmsgpack.unpack(take())
local max_queues = tonumber(take())

local function with_changes(task)
  for field, value in pairs(changes) do
    task[field] = value or nil
  end
  return task
end

local function opens_a_queue(task, changed)
  local queue = queue_of(changed, shared_entry(task))
  return task.waiting > 0 and not changed.paused and redis.call('HEXISTS', part('queues'), queue) == 0
    and (task.paused or queue ~= queue_of(task, shared_entry(task)))
end

local function refusal(task)
  local changed = {}
  for field, value in pairs(task) do
    changed[field] = value
  end
  with_changes(changed)
  if has_stopped(task) then
    return task.state
  elseif changed.overlap > task.overlap and changes.expires_in == nil and is_past_expiry(task) then
    return 'too late'
  elseif has_most_queues(get('requesters', task.requester), max_queues) and opens_a_queue(task, changed) then
    return 'too many queues'
  end
  return misfit(changed)
end

local function update(task)
  local former, is_counted = task.overlap, is_live(task)
  local waited = dequeue(task, shared_entry(task)) -- its queue depends on what changes
  count_features(task, is_counted and -1 or 0)
  with_changes(task).update_token = token
  count_features(task, is_counted and 1 or 0)
  if waited then
    enqueue(task, shared_entry(task))
  end
  if changes.expires_in ~= nil then
    task.expires, task.expires_in = task.expires_in and pool_time + task.expires_in, nil
    set_expiry(task)
  end
  task.unfilled = task.unfilled + unstarted_items(task) * (task.overlap - former)
  begin({ kind = 'update_task', task = task.number, scan = { cursor = '0' },
    walk = task.overlap ~= former and { next = 1, former = former } or nil })
end

return in_pool(name, function()
  if not pass_deadlines() then
    return 'busy'
  end
  local task = find_task(id)
  if not task then
    return 'no task'
  elseif task.update_token ~= token then
    local verdict = refusal(task)
    if verdict then
      return verdict
    end
    update(edit('tasks', task.number))
  end
  return 'ok'
end)
