-- The items of a pool's tasks: who holds their places, and who may not have them again.
--
--   items                 hash  "<task>:<item>" -> {held, done, barred, its own overlap if any}
--   barred:<task>:<item>  set   who may not get it again; the field `barred` sums their hashes
--   index:item:<task>     zset  the numbers of a batch's assignments, by item
--   adjusted:<task>       zset  the items that have an overlap of their own
--
-- Most items get one worker, who completes them. So an item has a record only from when it needs
-- one until its places are done, and the record is worked out again from its assignments if need be.
--
-- needs: pools/pool, pools/queues, pools/states, pools/tasks

local FEW_PLACES = 50 -- an item with more keeps its record, which would take long to work out

local function assignments_of_item(task, number)
  if task.count > 1 then
    return redis.call('ZRANGE', part('index:item', task.number), number, number, 'BYSCORE')
  end
  return number == 1 and redis.call('ZRANGE', part('index:task', task.number), 0, -1) or {}
end

local function holds_place(state)
  return IS_OPEN[state] or IS_DONE[state]
end

local function bars_its_worker(assignment)
  return assignment.state ~= 'expired' and (assignment.state ~= 'cancelled' or assignment.taken_back)
end

-- Bars a worker from an item (1), or lifts the bar (-1). Equal sets have equal sums.
local function bar(task, number, item, worker, sign)
  if redis.call(sign > 0 and 'SADD' or 'SREM', part('barred', item_name(task, number)), worker) > 0 then
    item.barred = (item.barred + sign * tonumber(redis.sha1hex(worker):sub(1, 13), 16)) % 2 ^ 52
  end
end

-- Counts an assignment, as it stands, into its item (1) or out of it (-1).
local function count_in_item(task, item, assignment, sign)
  item.held = item.held + (holds_place(assignment.state) and sign or 0)
  item.done = item.done + (IS_DONE[assignment.state] and sign or 0)
  if bars_its_worker(assignment) then
    bar(task, assignment.item, item, assignment.worker, sign)
  end
end

local function has_record(task, number)
  return task.has_items and get('items', item_name(task, number))
end

local function edit_item(task, number)
  local item = has_record(task, number)
  if not item then
    item, task.has_items = item_of(task, 0), true
    for _, assignment in ipairs(assignments_of_item(task, number)) do
      count_in_item(task, item, get('assignments', tonumber(assignment)), 1)
      budget = budget - 0.25
    end
  end
  return put('items', item_name(task, number), item)
end

local function forget_item(task, number)
  if task.has_items then
    put('items', item_name(task, number), false)
    redis.call('UNLINK', part('barred', item_name(task, number)))
  end
end

local function forget_if_done(task, number, item)
  if item.done == item.held and item.held >= task.overlap and item.held <= FEW_PLACES
    and not item.overlap then
    forget_item(task, number)
  end
end

local function count_done(task, number)
  local item = has_record(task, number) and edit_item(task, number)
  if item then
    item.done = item.done + 1
    forget_if_done(task, number, item)
  end
end

-- Has `change` alter an item's record, and lets the item wait if it then lacks workers.
local function change_item(task, number, change)
  local item = edit_item(task, number)
  local before = missing_places(task, item)
  dequeue(task, number)
  change(item)
  local missing = missing_places(task, item)
  task.unfilled = task.unfilled + missing - before
  if missing == 0 then
    forget_if_done(task, number, item)
  elseif not has_stopped(task) and (task.waiting > 0 or not is_past_expiry(task)) then
    enqueue(task, number)
  end
end

local function is_adjusted(task, number)
  return redis.call('ZSCORE', part('adjusted', task.number), number)
end

local function is_unstarted(task, number)
  return number > task.started and not (task.skipped and is_adjusted(task, number))
end

-- Takes an item off a batch's entry 0. The caller gives it a worker or an entry of its own.
local function start_item(task, number)
  if unstarted_items(task) == 1 then
    dequeue(task, 0)
  else
    touch(queue_of(task, 0), task)
    count_waiting(task, -1)
  end
  if number > task.started + 1 then
    task.skipped = (task.skipped or 0) + 1
    return
  end
  task.started = number
  while task.skipped and is_adjusted(task, task.started + 1) do
    task.started, task.skipped = task.started + 1, task.skipped > 1 and task.skipped - 1 or nil
  end
end

local function set_own_overlap(task, number, overlap)
  if is_unstarted(task, number) then
    start_item(task, number)
  end
  redis.call('ZADD', part('adjusted', task.number), number, number)
  change_item(task, number, function(item)
    item.overlap = overlap
  end)
end

-- Brings the started items, from `walk.next`, in line with a task's overlap, which was `walk.former`.
-- Returns whether that was all.
local function apply_overlap(task, walk)
  while walk.next <= task.started and budget > 0 do
    local item = edit_item(task, walk.next)
    if not item.overlap then
      task.unfilled = task.unfilled + missing_places(task, item) - math.max(0, walk.former - item.held)
      change_item(task, walk.next, function() end)
      if item.held == 0 and item.barred == 0 then -- retention finds records by their assignments
        forget_item(task, walk.next)
      end
    end
    walk.next, budget = walk.next + 1, budget - 0.5
  end
  return walk.next > task.started
end
