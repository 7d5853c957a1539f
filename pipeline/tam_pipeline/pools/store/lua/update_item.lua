#!lua flags=allow-oom
-- needs: pools/items, pools/pool, pools/schedule, pools/steps, pools/tasks
-- Give one item an overlap of its own. It cancels nothing.
--
-- Arguments: name, task, item, overlap
-- Verdicts:  "ok", "no task", "no item" with the task's count, "withdrawn", "expired", or what
--            `misfit` returns

local name, id, number, overlap = take(), take(), tonumber(take()), tonumber(take())

return in_pool(name, function()
  local task = find_task(id)
  if not task then
    return 'no task'
  elseif number > task.count then
    return 'no item', task.count
  end
  local refusal = has_stopped(task) and task.state
    or task.state ~= 'assigned' and is_past_expiry(task) and 'expired' or misfit(task)
  if refusal then
    return refusal
  end
  set_own_overlap(edit('tasks', task.number), number, overlap)
  settle(task)
  want_round()
  return 'ok'
end)
