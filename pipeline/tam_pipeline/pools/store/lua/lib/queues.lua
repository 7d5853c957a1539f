-- A pool's waiting items.
--
-- A queue holds items that only difficulty and arrival tell apart: they have one requester, type,
-- workload and priority, and the same workers may take them. Its name is a hash of all that. An entry
-- is one item, or item 0, which stands for all the items of a batch that have not been started.
--
--   queue:<name>    zset    "<task>:<item>", hardest first and then by arrival
--   queues          hash    the name of each queue with items that are not paused -> its requester
--   changes         stream  the names of the latest queues that changed, for processes to follow
--   started:<task>  set     the queues of a batch's started items, which it shares with no other
--
-- needs: pools/pool

local SPARE_CHANGES = 1000
-- Queues that differ only in priority, cap or history share a description, and so cost much less.
local OPEN_FOR_EACH_QUEUE = 10
local touched_queues = {}

local function entry_name(task, number)
  return string.format('%013d:%010d', task.number, number)
end

local function read_entry(entry)
  return get('tasks', tonumber(entry:sub(1, 13))), tonumber(entry:sub(15))
end

local function item_name(task, number)
  return string.format('%d:%d', task.number, number)
end

-- items.lua says which items have a record. One that waits without a record has had nobody.
local function item_of(task, number)
  return number > 0 and task.has_items and get('items', item_name(task, number))
    or { held = 0, done = 0, barred = 0 }
end

local function missing_places(task, item)
  return math.max(0, (item.overlap or task.overlap) - item.held)
end

local function is_started_in_batch(task, number)
  return task.count > 1 and number > 0
end

-- No item has a worker twice, so a cap means nothing for a task of one item.
local function cap_of(task)
  return task.count > 1 and task.max_per_worker
end

local function queue_of(task, number)
  local item = item_of(task, number)
  local traits
  if is_started_in_batch(task, number) then
    traits = string.format(' %d %d %d', item.barred, item.held, task.number)
  else
    traits = (item.barred ~= 0 and ' ' .. digits(item.barred) or '')
      .. (task.priority and ' priority ' .. digits(task.priority) or '')
      .. ((task.paused or cap_of(task)) and ' task ' .. digits(task.number) or '')
  end
  return traits == '' and task.queue or redis.sha1hex(task.queue .. traits)
end

local function has_most_queues(requester, max_queues)
  return requester.open_queues >= OPEN_FOR_EACH_QUEUE * max_queues
end

-- Has the queue's change announced. `task` is any of its tasks.
local function touch(queue, task, is_started)
  touched_queues[queue] = { task = task, is_started = is_started, is_paused = task.paused }
end

local function count_waiting(task, items)
  local requester = edit('requesters', task.requester)
  task.waiting, requester.waiting = task.waiting + items, requester.waiting + items
  pool.waiting, pool_edited = pool.waiting + items, true
end

-- Those up to `started` have left entry 0, and so have `skipped` later ones, out of turn.
local function unstarted_items(task)
  return task.count - task.started - (task.skipped or 0)
end

local function enqueue(task, number)
  local queue = queue_of(task, number)
  redis.call('ZADD', part('queue', queue), digits(-task.difficulty), entry_name(task, number))
  touch(queue, task, is_started_in_batch(task, number))
  count_waiting(task, number == 0 and unstarted_items(task) or 1)
end

-- Takes the entry out of its queue. Returns whether it was there.
local function dequeue(task, number)
  local queue = queue_of(task, number)
  if redis.call('ZREM', part('queue', queue), entry_name(task, number)) == 1 then
    touch(queue, task, is_started_in_batch(task, number))
    count_waiting(task, number == 0 and -unstarted_items(task) or -1)
    return true
  end
end

-- The one entry of a task that may be in a queue with other tasks.
local function shared_entry(task)
  return task.count > 1 and 0 or 1
end

local function announce(queue)
  redis.call('XADD', part('changes'), 'MAXLEN', '~', SPARE_CHANGES + 2 * pool.queues, '*', 'q', queue)
end

local function save_queues()
  for queue, change in pairs(touched_queues) do
    local task, has_items = change.task, redis.call('EXISTS', part('queue', queue)) == 1
    local opened = has_items and not change.is_paused
      and redis.call('HSET', part('queues'), queue, task.requester)
      or -redis.call('HDEL', part('queues'), queue)
    if opened ~= 0 then
      local requester = edit('requesters', task.requester)
      requester.open_queues = requester.open_queues + opened
      pool.queues, pool_edited = pool.queues + opened, true
    end
    if change.is_started then
      redis.call(has_items and 'SADD' or 'SREM', part('started', task.number), queue)
    end
    announce(queue)
  end
  touched_queues = {}
end

-- Deletes the queues of a stopped batch's started items. Returns whether none is left.
local function drop_started(task)
  save_queues()
  while budget > 0 do
    local queue = redis.call('SPOP', part('started', task.number))
    if not queue then
      return true
    end
    redis.call('UNLINK', part('queue', queue))
    touch(queue, task)
    budget = budget - 0.5
  end
end

-- Announces the queues of a batch's started items, from `scan.cursor`. Returns whether that was all.
local function touch_started(task, scan)
  save_queues()
  repeat
    local found = redis.call('SSCAN', part('started', task.number), scan.cursor, 'COUNT', 100)
    for _, queue in ipairs(found[2]) do
      touch(queue, task, true)
    end
    scan.cursor, budget = found[1], budget - 1 - #found[2] / 2
  until scan.cursor == '0' or budget <= 0
  return scan.cursor == '0'
end
