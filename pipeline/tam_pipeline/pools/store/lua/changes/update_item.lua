#!lua flags=allow-oom
-- needs: pools/items, pools/long_steps, pools/memory, pools/pool, pools/queues, pools/schedule
-- needs: pools/steps, pools/tasks
-- Give one item an overlap of its own. It cancels nothing.
--
-- Arguments: name, task, item, overlap
-- Verdicts:  "ok", "no task", "no item" with the task's count, "withdrawn", "expired", "too late",
--            or what `misfit` or `memory_refusal` returns

local name, id, number, overlap = take(), take(), tonumber(take()), tonumber(take())

local function refusal(task)
  if has_stopped(task) then
    return task.state
  elseif is_past_expiry(task) and overlap > (item_of(task, number).overlap or task.overlap) then
    return 'too late'
  end
  -- The records of started items are bounded by their assignments, so more work is never refused.
  return misfit(task)
    or is_unstarted(task, number) and memory_refusal(get('requesters', task.requester), ITEM_BYTES)
end

return in_pool(name, function()
  if not pass_deadlines() then
    return 'busy'
  end
  local task = find_task(id)
  if not task then
    return 'no task'
  elseif number > task.count then
    return 'no item', task.count
  end
  local verdict = refusal(task)
  if verdict then
    return verdict
  elseif not is_adjusted(task, number) then
    count_bytes(task, ITEM_BYTES)
    occupy(ITEM_BYTES)
  end
  set_own_overlap(edit('tasks', task.number), number, overlap)
  settle(task)
  want_round()
  return 'ok'
end)
