#!lua flags=no-writes
-- needs: ledger/arguments, pools/assignments, pools/pool, pools/queues
-- Read one task, or list tasks in order of arrival.
--
-- Arguments: name, task (or "" to list), state (or ""), the number to go on after, limit
-- Reply:     {the records, the number to go on after or 0 at the end}. Each has its metadata, and
--            how many of its assignments are offered. One that was asked for by id and waits has
--            the description of its queue, and who is barred from its item that most could take.

local name, id, state, after, limit = take(), take(), take(), take(), tonumber(take())

local function view(number)
  local task = { metadata = metadata_of(get('tasks', number)),
    offered = count_in(index_of('task', digits(number)), 'offered') }
  for field, value in pairs(get('tasks', number)) do
    task[field] = value
  end
  return task
end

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

local function one()
  local number = redis.call('HGET', part('numbers'), id)
  if not number then
    return 'no task'
  end
  local task = view(tonumber(number))
  if task.state == 'waiting' then
    task.description = redis.call('HGET', part('descriptions'), task.queue)
    task.barred = barred_from(task)
  end
  return 'ok', { { task }, 0 }
end

local function page()
  local states, tasks = state ~= '' and { state } or TASK_STATES, {}
  local numbers = numbers_in(part('task-index'), states, limit + 1, tonumber(after))
  for i, number in ipairs(numbers) do
    if i > limit or (i > 1 and budget <= 0) then
      return 'ok', { tasks, numbers[i - 1] }
    end
    tasks[i] = view(number)
  end
  return 'ok', { tasks, 0 }
end

return read_pool(name, id ~= '' and one or page)
