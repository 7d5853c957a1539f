#!lua flags=allow-oom
-- needs: ledger/clock, pools/entries, pools/indexes, pools/items, pools/memory, pools/pool
-- needs: pools/queues, pools/requesters, pools/schedule, pools/states, pools/tasks, pools/workers
-- Convert a part of one pool from stored format 2. Its record says how far that has come.
--
-- Arguments: name, the features that its mechanism takes (MessagePack)
-- Reply:     1 if the pool has more to convert, or else 0

local name, takes = take(), cmsgpack.unpack(take())

local function new_counts(requester)
  requester.served, requester.completed, requester.unfinished = 0, 0, 0
  requester.kept, requester.open_queues, requester.bytes = 0, 0, 0
  requester.share, requester.arrivals, requester.unserved = nil, nil, nil
  return requester
end

-- A round under way makes no offers. Its items still wait, so the next round has them.
local function convert_pool()
  local step = pool.unfinished
  if step and step.kind == 'remove_worker' then
    step.kind = 'clear_worker'
  end
  pool.unfinished = step and step.kind ~= 'offer' and step or nil
  pool.round, pool.seen, pool.woken, pool.turn, pool.openings, pool.memory = nil, nil, nil, nil, nil, nil
  pool.takes, pool.uses, pool.claims, pool.completed, pool.places, pool.queues = takes, {}, 0, 0, 0, 0
  local terms = redis.call('GET', part('terms'))
  redis.call('SET', part('terms'), terms:sub(1, -2) .. ',"approve_after":null,"paused":false}')
  redis.call('UNLINK', part('offers'), part('shares'), part('idle'), key('celery', 'pools'))
  pool.upgrade = { phase = 1, rank = 0 }
end

local function convert_worker(id)
  local worker = edit('workers', id)
  worker.taken, worker.record = 0, { completed = 0 }
  redis.call('ZADD', part('worker-ids'), 0, id)
end

local function convert_requester(requester)
  new_counts(edit('requesters', requester))
  for _, page in ipairs(redis.call('ZRANGE', part('pages', requester), 0, -1)) do
    redis.call('DEL', part('arrivals', page .. ':' .. requester))
    budget = budget - 0.05
  end
  redis.call('UNLINK', part('pages', requester))
end

local is_ranked = {}
local function convert_description(task)
  if is_ranked[task.queue] == nil then
    local description = redis.call('HGET', part('descriptions'), task.queue) or '{}'
    is_ranked[task.queue], budget = cjson.decode(description).ranking ~= nil, budget - #description / 5000
  end
  task.ranking, task.description_bytes = is_ranked[task.queue] or nil, 0
  tally('keepers', task.queue, 1)
  -- A task that retention has begun to delete may have no assignment left.
  local first = redis.call('HEXISTS', part('descriptions'), task.queue) == 0
    and redis.call('ZRANGE', index_of('task', digits(task.number)), 0, 0)[1]
  if first then
    redis.call('HSET', key('undescribed'), pool.run .. ' ' .. task.queue,
      cmsgpack.pack({ task.requester, task.type, task.workload, get('assignments', tonumber(first)).round }))
  end
end

local function convert_task(number)
  local task = edit('tasks', tonumber(number))
  local requester = edit('requesters', task.requester) or put('requesters', task.requester,
    new_counts({ name = task.requester, waiting = 0, tasks = 0, queues = 0 }))
  task.metadata_bytes = redis.call('HSTRLEN', part('metadata'), number)
  task.has_workload = (pool.workloads or task.workload ~= ONE) or nil
  task.unfilled, task.in_review, task.bytes = task.count * task.overlap - task.open - task.completed, 0, 0
  task.unfinished = is_live(task) and math.min(task.unfilled + task.open, MOST_PLACES) or 0
  task.is_over = not is_live(task) and task.open == 0 or nil
  task.has_answers, task.away = task.completed > 0 or nil, task.ended and 0
  task.has_metadata, task.position = nil, nil
  if not has_stopped(task) then
    convert_description(task)
  end
  count_features(task, is_live(task) and 1 or 0)
  count_bytes(task, TASK_BYTES + task.metadata_bytes)
  requester.kept, requester.unfinished = requester.kept + 1, requester.unfinished + task.unfinished
  pool.places = pool.places + task.unfinished
  if requester.kept == 1 then
    list_requester(task.requester)
  end
  redis.call('ZADD', part('task-ids'), 0, task.id)
  if task.requester ~= '' then
    redis.call('ZADD', part('task-index', task.requester), score_of(task), number)
  end
end

local function convert_assignment(number)
  local assignment = get('assignments', tonumber(number))
  local task, state = get('tasks', assignment.task), assignment.state
  local requester, worker = edit('requesters', task.requester), edit('workers', assignment.worker)
  if state == 'expired' then
    edit('assignments', assignment.number)
    assignment.missed, assignment.expires = assignment.expires, nil
  end
  if task.count > 1 then
    redis.call('ZADD', part('index:item', task.number), assignment.item, number)
  end
  if holds_place(state) then
    count_taken(assignment.worker, task, 1)
    if task.overlap == 1 and has_record(task, assignment.item) then -- it knew only who had declined
      forget_item(task, assignment.item)
    end
  end
  if worker and not IS_OPEN[state] and state ~= 'cancelled' then
    note_in_record(worker, state)
  end
  local completed = state == 'completed' and 1 or 0
  requester.served, requester.completed = requester.served + 1, requester.completed + completed
  pool.completed = pool.completed + completed
  spend(task.requester, assignment_bytes(task))
end

local function convert_queue(queue)
  local requester = edit('requesters', cmsgpack.unpack(redis.call('HGET', part('queues'), queue))[2])
  redis.call('HSET', part('queues'), queue, requester.name)
  requester.open_queues, pool.queues = requester.open_queues + 1, pool.queues + 1
end

local function drop_if_idle(requester)
  if get('requesters', requester).kept == 0 then
    unlist_requester(requester, pool.run)
    put('requesters', requester, false)
    pool.upgrade.rank = pool.upgrade.rank - 1
  end
end

-- Each goes through a zset by rank. Nothing else changes a pool meanwhile.
local PHASES = {
  { 'joined', convert_worker }, { 'names', convert_requester }, { 'task-index', convert_task },
  { 'index', convert_assignment }, { 'opened', convert_queue }, { 'names', drop_if_idle },
}

local function finish_pool()
  pool.upgrade = nil
  redis.call('UNLINK', part('opened'))
  redis.call('ZREM', key('pools-due'), name)
  announce('')
  want_round()
  schedule_round()
  pool.timer = nil
  set_timer(now)
end

if not load_pool(name) or (pool.uses and not pool.upgrade) then
  return 0
elseif not pool.uses then
  convert_pool()
end
pool_edited = true
while pool.upgrade and budget > 0 do
  local place = pool.upgrade
  local zset, convert = unpack(PHASES[place.phase])
  local member = redis.call('ZRANGE', part(zset), place.rank, place.rank)[1]
  if member then
    convert(member)
    place.rank, budget = place.rank + 1, budget - 0.5
  elseif place.phase < #PHASES then
    pool.upgrade = { phase = place.phase + 1, rank = 0 }
  else
    finish_pool()
  end
end
save_backlogs()
save_spending()
save_records()
return pool.upgrade and 1 or 0
