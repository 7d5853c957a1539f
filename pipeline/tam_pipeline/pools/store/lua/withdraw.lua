#!lua flags=allow-oom
-- needs: pools/steps, pools/tasks
-- Withdraw a task, and cancel its open assignments.
--
-- Arguments: name, task
-- Verdicts:  "ok", "no task" or "completed"

local name, id = take(), take()

return in_pool(name, function()
  local task = find_task(id)
  if not task then
    return 'no task'
  elseif task.state == 'completed' then
    return 'completed'
  elseif task.state ~= 'withdrawn' then
    stop_task(task, 'withdrawn')
  end
  return 'ok'
end)
