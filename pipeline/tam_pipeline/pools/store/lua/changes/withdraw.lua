#!lua flags=allow-oom
-- needs: pools/long_steps, pools/memory, pools/pool, pools/steps, pools/tasks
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
    if task.is_over and not task.has_answers and holds_much(get('requesters', task.requester)) then
      redis.call('ZADD', part('ended'), 0, task.number) -- which skips its retention
    end
  end
  return 'ok'
end)
