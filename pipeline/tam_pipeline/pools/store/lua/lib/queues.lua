-- A pool's waiting items and the states of its tasks. It follows pools.lua.
--
-- A queue holds items that only difficulty and arrival tell apart: they have one requester, type
-- and workload, and the same workers may take them. Its name is a hash of all that. An entry is one
-- item, or item 0, which stands for all the items of a batch that have not been started.
--
--   queue:<name>           zset    "<task>:<item>", hardest first and then by arrival
--   queues                 hash    name -> its first entry; see QueueHead in pools/backlog.py
--   opened                 zset    the same names, by pool.openings when each got its first entry
--   descriptions           hash    name -> the JSON that was hashed; "references" counts its tasks
--   started:<task>         set     the queues of a batch's started items, which it shares with none
--   items                  hash    "<task>:<item>" -> {held, done, barred}, for started items. With an
--                                  overlap of 1, only an item that was declined needs one.
--   barred:<task>:<item>   set     who holds, did or declined it; the field sums their hashes
--   arrivals:<page>:<requester>  string  16 bytes for each task in order of arrival: the start of
--                                  its queue's name, and its waiting places. Turns are summed from
--                                  these, so that a round need not read the tasks that it leaves out.
--   pages:<requester>      zset    the pages on which something waits
--
-- needs: ledger/arguments, ledger/clock, pools/pool

local TASK_STATES = { 'waiting', 'assigned', 'completed', 'withdrawn', 'expired' }
local PAGE_ROWS = 256
local touched_queues, touched_pages = {}, {}

local function has_ended(task)
  return task.state ~= 'waiting' and task.state ~= 'assigned'
end

local function is_past_expiry(task)
  return task.expires and task.expires <= now
end

local function entry_name(task, number)
  return string.format('%013d:%010d', task.number, number)
end

local function read_entry(entry)
  return get('tasks', tonumber(entry:sub(1, 13))), tonumber(entry:sub(15))
end

local function item_name(task, number)
  return string.format('%d:%d', task.number, number)
end

local function item_of(task, number)
  return task.has_items and get('items', item_name(task, number))
    or { held = 0, done = 0, barred = 0 }
end

local function is_started_in_batch(task, number)
  return task.count > 1 and number > 0
end

local function queue_of(task, number)
  if number == 0 then
    return task.queue
  end
  local item = item_of(task, number)
  if task.count > 1 then
    local traits = string.format(' %d %d %d', item.barred, item.held, task.number)
    return redis.sha1hex(task.queue .. traits)
  end
  return item.barred == 0 and task.queue or redis.sha1hex(task.queue .. ' ' .. digits(item.barred))
end

local function write_arrival(task, queue, places)
  local page = math.floor(task.position / PAGE_ROWS)
  local rows = part('arrivals', digits(page) .. ':' .. task.requester)
  local high, low = tonumber(queue:sub(1, 8), 16), tonumber(queue:sub(9, 16), 16)
  redis.call('SETRANGE', rows, task.position % PAGE_ROWS * 16,
    places > 0 and struct.pack('>I4I4d', high, low, places) or struct.pack('>dd', 0, 0))
  touched_pages[rows] = { requester = task.requester, number = page, waits = places > 0 }
end

local function count_waiting(task, items)
  local requester = edit('requesters', task.requester)
  task.waiting, requester.waiting = task.waiting + items, requester.waiting + items
  pool.waiting, pool_edited = pool.waiting + items, true
end

local function unstarted_items(task)
  return task.count - task.started
end

local function enqueue(task, number)
  local queue, items = queue_of(task, number), number == 0 and unstarted_items(task) or 1
  redis.call('ZADD', part('queue', queue), digits(-task.difficulty), entry_name(task, number))
  touched_queues[queue] = is_started_in_batch(task, number) and task.number
  if not is_started_in_batch(task, number) then
    write_arrival(task, queue, items * task.overlap - (number > 0 and item_of(task, 1).held or 0))
  end
  count_waiting(task, items)
end

-- Takes the entry out of its queue. Returns whether it was there.
local function dequeue(task, number)
  local queue = queue_of(task, number)
  if redis.call('ZREM', part('queue', queue), entry_name(task, number)) == 1 then
    touched_queues[queue] = is_started_in_batch(task, number) and task.number
    if not is_started_in_batch(task, number) then
      write_arrival(task, queue, 0)
    end
    count_waiting(task, number == 0 and -unstarted_items(task) or -1)
    return true
  end
end

-- Takes the next item off a batch's entry 0. The caller gives it a worker or an entry of its own.
local function start_item(task)
  if unstarted_items(task) == 1 then
    dequeue(task, 0)
  else
    write_arrival(task, task.queue, (unstarted_items(task) - 1) * task.overlap)
    count_waiting(task, -1)
  end
  task.started = task.started + 1
end

local function close_queue(queue)
  redis.call('HDEL', part('queues'), queue)
  redis.call('ZREM', part('opened'), queue)
end

-- Brings "queues", "opened", "started:" and "pages:" up to date with the queues that changed.
local function save_queues()
  for queue, batch in pairs(touched_queues) do
    local entry = redis.call('ZRANGE', part('queue', queue), 0, 0)[1]
    if entry then
      local task, number = read_entry(entry)
      local places = batch
        and redis.call('ZCARD', part('queue', queue)) * (task.overlap - item_of(task, number).held)
      local head = cmsgpack.pack({ queue, task.requester, task.type, task.workload,
        task.difficulty, task.number, number, places or 0 })
      if redis.call('HSET', part('queues'), queue, head) == 1 then
        pool.openings, pool_edited = pool.openings + 1, true
        redis.call('ZADD', part('opened'), digits(pool.openings), queue)
      end
    else
      close_queue(queue)
    end
    if batch then
      redis.call(entry and 'SADD' or 'SREM', part('started', batch), queue)
    end
  end
  for rows, page in pairs(touched_pages) do
    if page.waits or redis.call('BITPOS', rows, 1) >= 0 then
      redis.call('ZADD', part('pages', page.requester), page.number, page.number)
    else
      redis.call('DEL', rows)
      redis.call('ZREM', part('pages', page.requester), page.number)
    end
  end
  touched_queues, touched_pages = {}, {}
end

-- Deletes the queues of an ended batch's started items. Returns whether none is left.
local function drop_started(task)
  save_queues()
  while budget > 0 do
    local queue = redis.call('SPOP', part('started', task.number))
    if not queue then
      return true
    end
    redis.call('UNLINK', part('queue', queue))
    close_queue(queue)
    budget = budget - 0.25
  end
end

local function set_state(task, state)
  if task.state ~= state then
    task.state = state
    redis.call('ZADD', part('task-index'), score_of(task), task.number)
  end
end

-- Counts a task in (1) or out (-1) of those that have not ended. Returns how many share its queue.
local function count_live(task, sign)
  local requester = edit('requesters', task.requester)
  local references = redis.call('HINCRBY', part('references'), task.queue, sign)
  if references == 0 then
    redis.call('HDEL', part('references'), task.queue)
    redis.call('HDEL', part('descriptions'), task.queue)
  end
  if references == math.max(sign, 0) then
    requester.queues = requester.queues + sign * task.size
  end
  if task.type ~= '' and redis.call('HINCRBY', part('type-counts'), task.type, sign) == 0 then
    redis.call('HDEL', part('type-counts'), task.type)
  end
  requester.tasks = requester.tasks + sign
  if requester.tasks == 0 then
    redis.call('ZADD', part('idle'), digits(now), task.requester)
  elseif requester.tasks == sign then
    redis.call('ZREM', part('idle'), task.requester)
  end
  return references
end

-- If the task is a batch that still waits, the caller must see to drop_started.
local function end_task(task, state)
  if task.waiting > 0 then
    dequeue(task, task.count > 1 and 0 or 1)
    count_waiting(task, -task.waiting)
  end
  if task.expires then
    redis.call('ZREM', part('expiries'), task.number)
  end
  count_live(task, -1)
  set_state(task, state)
  task.ended = now
  set_timer(now + SECOND) -- for its requester's retention, which only the timers know
end

-- Gives a task that has changed its state. Its retention begins once no assignment of it is open.
local function settle(task)
  if not has_ended(task) then
    if task.completed == task.count * task.overlap then
      end_task(task, 'completed')
    else
      set_state(task, task.waiting > 0 and 'waiting' or 'assigned')
    end
  end
  if has_ended(task) and task.open == 0 then
    redis.call('ZADD', part('ended'), 'NX', digits(now), task.number)
    set_timer(now + SECOND)
  end
end
