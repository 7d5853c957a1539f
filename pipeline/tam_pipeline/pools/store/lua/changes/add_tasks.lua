#!lua
-- needs: ledger/clock, ledger/uploads, pools/clock, pools/memory, pools/pool, pools/queues
-- needs: pools/schedule, pools/steps, pools/tasks
-- Add tasks to the backlog.
--
-- Arguments: name, most waiting items and most queues of one requester, the tasks (NewTask in
--            inputs/checked.py). Inputs that are "" were uploaded under the task's token.
-- Reply:     for each task {verdict, state}. The verdict is "accepted", "duplicate", "conflict",
--            "too many items", "too many queues", "too many bytes", "full", "upload lost", or
--            what `misfit` returns.

local name, max_items, max_queues = take(), tonumber(take()), tonumber(take())
local tasks = cmsgpack.unpack(take())

local function requester_of(task)
  return get('requesters', task.requester) or { name = task.requester, served = 0, completed = 0,
    waiting = 0, unfinished = 0, tasks = 0, kept = 0, queues = 0, open_queues = 0, bytes = 0 }
end

local function refusal(task)
  local requester = requester_of(task)
  local further_queues = redis.call('HEXISTS', part('references'), task.queue) == 0 and task.size
  if requester.waiting + task.count > max_items then
    return 'too many items'
  elseif further_queues and requester.queues + further_queues > max_queues
    or has_most_queues(requester, max_queues) then
    return 'too many queues'
  elseif task.inputs and not arrived(task.inputs, task.token, task.inputs_bytes) then
    return 'upload lost'
  end
  local bytes = TASK_BYTES + #task.metadata + #task.description + (task.inputs_bytes or 0)
  return memory_refusal(requester, bytes, task.inputs == '' and task.inputs_bytes)
end

local function store_contents(task)
  task.metadata_bytes, task.description_bytes = task.metadata == '{}' and 0 or #task.metadata, 0
  if task.metadata_bytes > 0 then
    redis.call('HSET', part('metadata'), task.number, task.metadata)
  end
  tally('keepers', task.queue, 1)
  if redis.call('HSETNX', part('descriptions'), task.queue, task.description) == 1 then
    task.description_bytes = #task.description
  end
  if task.inputs then
    store(part('inputs', task.number), task.inputs, task.token)
  end
  task.bytes, task.description, task.metadata, task.inputs = 0, nil, nil, nil
  count_bytes(task, TASK_BYTES + task.metadata_bytes + task.description_bytes + (task.inputs_bytes or 0))
  occupy(task.bytes)
end

local function add(task)
  local requester = put('requesters', task.requester, requester_of(task))
  requester.kept, pool.tasks = requester.kept + 1, pool.tasks + 1
  if requester.kept == 1 then
    list_requester(requester.name)
  end
  task.number, task.added, task.started = pool.tasks, now, task.count == 1 and 1 or 0
  task.waiting, task.open, task.completed, task.in_review, task.unfinished = 0, 0, 0, 0, 0
  task.unfilled = task.count * task.overlap
  task.expires, task.expires_in = task.expires_in and pool_time + task.expires_in, nil
  redis.call('HSET', part('numbers'), task.id, task.number)
  redis.call('ZADD', part('task-ids'), 0, task.id)
  store_contents(put('tasks', task.number, task))
  enqueue(task, shared_entry(task))
  settle(task)
  want_round()
  return 'accepted'
end

-- The upgrade cannot always tell whom a task accepted that was already completed.
local function restore_description(known, task)
  if known.description_bytes
    and redis.call('HSETNX', part('descriptions'), known.queue, task.description) == 1 then
    want_round()
  end
end

local function verdict_on(task)
  local known = find_task(task.id)
  if not known then
    return { misfit(task) or refusal(task) or add(task), 'waiting' }
  elseif known.digest ~= task.digest then
    return { 'conflict', known.state }
  end
  restore_description(known, task)
  return { known.token == task.token and 'accepted' or 'duplicate', known.state }
end

return in_pool(name, function()
  local verdicts = {}
  for i, task in ipairs(tasks) do
    verdicts[i] = verdict_on(task)
    if task.inputs == '' then
      redis.call('UNLINK', key('upload', task.token))
    end
  end
  return 'ok', verdicts
end)
