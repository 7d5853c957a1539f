-- Deleting the tasks and the removed workers that are past their retention.
--
-- needs: pools/entries, pools/items, pools/memory, pools/pool, pools/queues, pools/schedule
-- needs: pools/tasks

local function delete_assignment(task, assignment)
  for _, zset in ipairs(indexes_of(assignment)) do
    redis.call('ZREM', zset, assignment.number)
  end
  if task.count > 1 then
    redis.call('HDEL', part('taken', assignment.worker), task.number)
  end
  forget_item(task, assignment.item)
  spend(task.requester, -assignment_bytes(task) - own_text_bytes(assignment))
  put('assignments', assignment.number, false)
end

-- Calls `delete` for the first member of a zset, which must remove it, until none or no budget is left.
local function drain(zset, delete)
  local members = redis.call('ZRANGE', zset, 0, 2 * FULL_BUDGET)
  for _, member in ipairs(members) do
    if budget <= 0 then
      return false
    end
    delete(tonumber(member))
    budget = budget - 0.5
  end
  return true
end

-- Returns whether it is gone. Once it has lost an assignment, no step may find it.
local function delete_task(task)
  if redis.call('HGET', part('numbers'), task.id) == digits(task.number) then
    redis.call('HDEL', part('numbers'), task.id)
    redis.call('ZREM', part('task-ids'), task.id)
    for _, zset in ipairs(task_indexes(task)) do
      redis.call('ZREM', zset, task.number)
    end
    task.is_deleted = true
  end
  local adjusted = part('adjusted', task.number)
  local is_empty = drain(index_of('task', digits(task.number)), function(number)
    delete_assignment(task, get('assignments', number))
  end) and drain(adjusted, function(number)
    forget_item(task, number)
    redis.call('ZREM', adjusted, number)
  end)
  if not is_empty then
    return false
  end
  drop_contents(task)
  drop_metadata(task)
  count_bytes(task, -task.bytes)
  redis.call('UNLINK', part('index:item', task.number))
  redis.call('ZREM', part('ended'), task.number)
  put('tasks', task.number, false)
  return true
end

local function forget_task_of(name)
  local requester = edit('requesters', name)
  requester.kept = requester.kept - 1
  if requester.kept == 0 then
    save_queues() -- which counts the queues of a task that has only just ended
    unlist_requester(name, pool.run)
    redis.call('ZREM', part('outranked'), name)
    put('requesters', name, false)
  end
end

-- Returns whether it got to the end.
local function delete_older_than(time)
  while budget > 0 do
    local number = first_due(part('ended'), time)
    local worker = not number and first_due(part('left'), time)
    if number then
      local task = edit('tasks', tonumber(number))
      if delete_task(task) then
        forget_task_of(task.requester)
      end
    elseif worker then
      redis.call('ZREM', part('left'), worker)
      put('workers', worker, false)
    else
      return true
    end
    budget = budget - 0.5
  end
end
