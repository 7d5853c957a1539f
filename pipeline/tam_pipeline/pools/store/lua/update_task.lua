#!lua flags=allow-oom
-- needs: pools/clock, pools/pool, pools/queues, pools/steps, pools/tasks
-- Change some fields of a task. It cancels nothing.
--
-- Arguments: name, task, token of this request, the fields of NewTask that change, with false for
--            one that is removed
-- Verdicts:  "ok", "no task", "withdrawn", "expired", or what `misfit` returns

local name, id, token, changes = take(), take(), take(), cmsgpack.unpack(take())

local function with_changes(task)
  for field, value in pairs(changes) do
    task[field] = value or nil
  end
  return task
end

local function refusal(task)
  local changed = {}
  for field, value in pairs(task) do
    changed[field] = value
  end
  return has_stopped(task) and task.state or misfit(with_changes(changed))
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
  local task = pass_deadlines() and find_task(id)
  if not task then
    return budget <= 0 and 'busy' or 'no task'
  elseif task.update_token ~= token then
    if refusal(task) then
      return refusal(task)
    end
    update(edit('tasks', task.number))
  end
  return 'ok'
end)
