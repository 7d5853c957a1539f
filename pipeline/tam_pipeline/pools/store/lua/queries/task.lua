#!lua flags=no-writes
-- needs: pools/pool, pools/queues, pools/task_views, pools/tasks
-- Read one task. If it waits, it comes with its description, and with those who are barred from the
-- item of it that most could take.
--
-- Arguments: name, task
-- Verdicts:  "ok" with StoredTask, or "no task"

local name, id = take(), take()

local function barred_from(task)
  if unstarted_items(task) > 0 then
    return {}
  end
  local fewest = task.count == 1 and part('barred', item_name(task, 1))
  for _, queue in ipairs(redis.call('SRANDMEMBER', part('started', task.number), 100)) do
    local _, number = read_entry(redis.call('ZRANGE', part('queue', queue), 0, 0)[1])
    local barred = part('barred', item_name(task, number))
    if not fewest or redis.call('SCARD', barred) < redis.call('SCARD', fewest) then
      fewest = barred
    end
  end
  return redis.call('SMEMBERS', fewest)
end

return read_pool(name, function()
  local task = find_task(id)
  if not task then
    return 'no task'
  end
  local view = view_of(task)
  view.run = pool.run
  if task.state == 'waiting' then
    view.description = redis.call('HGET', part('descriptions'), task.queue) or nil
    view.barred = barred_from(task)
  end
  return 'ok', view
end)
