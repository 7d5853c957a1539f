#!lua flags=allow-oom
-- needs: ledger/arguments, pools/pool, pools/steps
-- Withdraw a task, and cancel its open assignments.
--
-- Arguments: name, task
-- Verdicts:  "ok", "no task" or "completed"

local name, id = take(), take()

return in_pool(name, function()
  local number = redis.call('HGET', part('numbers'), id)
  local task = number and get('tasks', tonumber(number))
  if not task then
    return 'no task'
  elseif task.state == 'completed' then
    return 'completed'
  elseif task.state ~= 'withdrawn' then
    stop_task(task, 'withdrawn')
  end
  return 'ok'
end)
